// Generated handlers under `compression()` and `attach` with `contentEncoding`, beside stock Node.
import assert from "node:assert/strict";
import { codecMemory } from "../../../dist/src/codec/memory.js";
import * as hopzip from "../../../dist/src/node.js";
import { Tally } from "../../support/tally.js";
import { compare } from "../content/compare.js";
import { makeProgram } from "../content/programs.js";

/** A case opens two to five connections. test/middleware/oracle.test.js has more of the quick part. */
export const weight = 0.05;

const tally = new Tally("content-differential");

export default async function (random) {
  const program = makeProgram(random);
  const { used } = codecMemory();
  await compare(program, hopzip, tally);
  // A server keeps its dictionaries. Middleware that watches a body which never ends keeps that until it is collected.
  const mayKeep =
    program.hasDictionaries || program.earlierBodies || (program.inner && program.mount === "compression");
  if (!mayKeep) assert.ok(codecMemory().used <= used, `an encoder was not freed: ${JSON.stringify(program)}`);
}
