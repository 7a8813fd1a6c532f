import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { codecMemory } from "../../../dist/src/codec/memory.js";
import { Tally } from "../../support/tally.js";
import { runExchange } from "../http1/exchange.js";
import { makeSender, READERS } from "../http1/programs.js";

export const weight = 0.2;

const STOCK = { hasAttach: false, hasRequest: false };
const WITH_HOPZIP = [
  { hasAttach: true, hasRequest: true },
  { hasAttach: true, hasRequest: false },
  { hasAttach: false, hasRequest: true },
];

const tally = new Tally("http1-differential");

function makeProgram(random) {
  const response = makeSender(random, true);
  // A FIN races with a server that waits, on stock Node too.
  const waits = response.steps.some(([name]) => name === "turn");
  const upload = random.chance(0.4) ? makeSender(random, false) : undefined;
  const [serverReader, clientReader] = [0, 1].map(() => random.pick(Object.keys(READERS)));
  const readsAtOnce = !upload || !["paused", "late"].includes(serverReader);
  const halfClose = !waits && readsAtOnce && random.chance(0.3);
  return { upload, response, serverReader, clientReader, halfClose, keepAlive: random.chance(0.5) };
}

/** A client program and a server program see the same with hopzip, at one end or at both, as on stock Node. */
export default async function (random) {
  const { used } = codecMemory();
  const program = makeProgram(random);
  const { seen: expected } = await runExchange(program, STOCK);
  // Stock Node 22 hangs on about one program in a thousand, which leaves nothing to compare with.
  if (expected.join().includes("hung")) return tally.skip("stock Node hangs");
  for (const ends of WITH_HOPZIP) {
    const { seen, isPlain } = await runExchange(program, ends);
    if (ends === WITH_HOPZIP[0] && program.response.ending[1] >= 256)
      assert.ok(!isPlain || program.response.framing === "strictAndWrong", "nothing was compressed");
    if (isDeepStrictEqual(seen, expected)) continue;
    for (let again = 0; again < 5; again++) {
      if (!isDeepStrictEqual((await runExchange(program, STOCK)).seen, expected))
        return tally.skip("stock Node disagrees with itself");
    }
    assert.deepEqual({ ends, program, seen }, { ends, program, seen: expected });
  }
  assert.equal(codecMemory().used, used);
  tally.compared++;
}
