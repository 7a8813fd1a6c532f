// Node's modules, for code that runs everywhere and uses them where they exist. An import would break its bundles.

interface Builtins {
  "node:crypto": typeof import("node:crypto");
  "node:diagnostics_channel": typeof import("node:diagnostics_channel");
  "node:fs/promises": typeof import("node:fs/promises");
  "node:path": typeof import("node:path");
  "node:util": typeof import("node:util");
  "node:zlib": typeof import("node:zlib");
}

type Load = (name: string) => unknown;

let lent: Load | undefined;

/** Needed only where `process.getBuiltinModule` is missing, as before Node 20.16. */
export function lendBuiltins(load: Load): void {
  lent = load;
}

export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] | undefined {
  const load = (globalThis as { process?: { getBuiltinModule?: Load } }).process?.getBuiltinModule ?? lent;
  try {
    return load?.(name) as Builtins[Name] | undefined;
  } catch {
    // Next.js's edge runtime has the function, but it only throws.
    return undefined;
  }
}
