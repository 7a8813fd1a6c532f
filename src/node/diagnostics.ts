import diagnostics from "node:diagnostics_channel";
import util from "node:util";
import { type Builtins, openChannel } from "../coding/report.js";

const BUILTINS: Builtins = { "node:diagnostics_channel": diagnostics, "node:util": util };

/** Before Node 20.16, the code that runs everywhere cannot find these modules by itself. */
export function lendDiagnostics(): void {
  openChannel((name) => BUILTINS[name]);
}
