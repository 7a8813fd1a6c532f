// Generated programs for grpc-js, plain and with hopzip at either end or both.
import { compare, oracle } from "../../grpc/oracle/compare.js";
import { makeProgram } from "../../grpc/oracle/program.js";

/** A case starts two servers. test/grpc has the quick part. */
export const weight = 0.01;

oracle.printAtExit();

export default (random) => compare(makeProgram(random));
