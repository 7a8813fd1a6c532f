import { afterAll, describe, expect, it } from "vitest";
import { buildAgent } from "../../src/undici/agent.js";
import { firstComplaint } from "../adapters/oracle.js";
import { makeRandom } from "../fuzz/random.js";
import { describeWith } from "../support/needs.js";
import { compare, oracle } from "./oracle/compare.js";
import { makeProgram } from "./oracle/program.js";

const FIRST_SEED = Number(process.env.SEED ?? 1);
const seeds = Array.from({ length: 100 }, (_, index) => FIRST_SEED + index);

describeWith(["openssl"], "the agent", () => {
  describe("does as undici's own", () => {
    afterAll(() => console.log(String(oracle)));

    it.each(seeds)("in program %i", async (seed) => {
      await expect(compare(makeProgram(makeRandom(seed)))).resolves.toBeUndefined();
    });
  });

  /** Our agent, with `change` applied to the arguments of one method of each handler, in either spelling. */
  const tampering = (names, change) => (undici, options) => {
    const agent = buildAgent(undici, options);
    const dispatch = agent.dispatch.bind(agent);
    agent.dispatch = (request, handler) => {
      for (const name of names.filter((candidate) => handler[candidate])) {
        const method = handler[name];
        handler[name] = (...parameters) => method.apply(handler, parameters.map(change));
      }
      return dispatch(request, handler);
    };
    return agent;
  };
  const ignoring = (option) => (undici, options) => buildAgent(undici, { ...options, [option]: undefined });

  it.each([
    [
      "damages a body",
      tampering(["onData", "onResponseData"], (given) =>
        Buffer.isBuffer(given) ? Buffer.alloc(given.length) : given,
      ),
      /got .*"isIntact":false/,
    ],
    ["loses trailers", tampering(["onComplete"], () => []), /stock .*x-sum/],
    ["renames an error", tampering(["onError"], () => new Error("renamed")), /got .*renamed/],
    ["ignores a limit", ignoring("maxResponseSize"), /stock .*EXCEEDED_MAX_SIZE/],
  ])("fails the comparison if it %s", async (_, makeAgent, sign) => {
    async function compareIfCheap(random) {
      const program = { ...makeProgram(random), interceptors: [] };
      if (program.major === 7 && program.protocol === "http") await compare(program, makeAgent);
    }
    expect(await firstComplaint(compareIfCheap, sign)).toMatch(sign);
  });
});
