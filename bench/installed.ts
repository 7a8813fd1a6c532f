import { createRequire } from "node:module";

/** Some peers are not among the package's dependencies, and are measured only where the user has them. */
export function isInstalled(name: string): boolean {
  try {
    return Boolean(createRequire(import.meta.url).resolve(name));
  } catch {
    return false;
  }
}
