// Generated programs for undici, with its own Agent and with `createAgent`.
import { compare, oracle } from "../../undici/oracle/compare.js";
import { makeProgram } from "../../undici/oracle/program.js";

/** A case starts two servers. test/undici has the quick part. */
export const weight = 0.01;

oracle.printAtExit();

export default (random) => compare(makeProgram(random));
