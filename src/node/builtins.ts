import Module from "node:module";
import { lendBuiltins } from "../coding/builtins.js";

/** Before Node 20.16, the code that runs everywhere cannot find Node's modules by itself. */
export function lendNodeBuiltins(): void {
  lendBuiltins((name) => Module.createRequire(process.execPath)(name));
}
