// Generated handlers under `compression()` and `attach` with `contentEncoding`, beside stock Node.
import * as hopzip from "../../../dist/src/node.js";
import { Tally } from "../../support/tally.js";
import { compare } from "../content/compare.js";
import { makeProgram } from "../content/programs.js";

/** A case opens two to five connections. test/middleware/oracle.test.js has more of the quick part. */
export const weight = 0.05;

const tally = new Tally("content-differential");

export default (random) => compare(makeProgram(random), hopzip, tally);
