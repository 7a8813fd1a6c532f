// Generated HTTP/2 programs, on stock Node and with hopzip at either end or both.
import { compare, tally } from "../../differential/compare.js";
import { makeProgram } from "../../differential/program.js";

/** A case opens five connections. test/differential has the quick part. */
export const weight = 0.01;

let isCounting = false;

export default (random) => {
  if (!isCounting) process.once("exit", () => console.log(`differential: ${tally()}`));
  isCounting = true;
  return compare(makeProgram(random));
};
