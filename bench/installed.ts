import { createRequire } from "node:module";

/** Some peers are not among the package's dependencies, and are measured only where the user has them. */
export function isInstalled(name: string): boolean {
  try {
    return Boolean(createRequire(import.meta.url).resolve(name));
  } catch {
    return false;
  }
}

/** The package, or `undefined` if the user does not have it. */
export function ifInstalled<Exports>(name: string): Exports | undefined {
  return isInstalled(name) ? createRequire(import.meta.url)(name) : undefined;
}

/** A line for each of these packages that is missing, which says how to add it. */
export function missingNotes(...names: string[]): string[] {
  return names
    .filter((name) => !isInstalled(name))
    .map((name) => `${name} is left out: \`npm install ${name}\` beside hopzip adds it.`);
}
