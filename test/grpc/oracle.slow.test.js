import * as hopzip from "hopzip/grpc";
import { afterAll, describe, expect, it } from "vitest";
import { firstComplaint } from "../adapters/oracle.js";
import { makeRandom } from "../fuzz/random.js";
import { describeWith } from "../support/needs.js";
import { compare, oracle } from "./oracle/compare.js";
import { makeProgram } from "./oracle/program.js";

const FIRST_SEED = Number(process.env.SEED ?? 1);
const seeds = Array.from({ length: 50 }, (_, index) => FIRST_SEED + index);

describeWith(["openssl"], "hopzip/grpc", () => {
  describe("does as plain grpc-js", () => {
    afterAll(() => console.log(String(oracle)));

    it.each(seeds)("in program %i", async (seed) => {
      await expect(compare(makeProgram(makeRandom(seed)))).resolves.toBeUndefined();
    });
  });

  /** hopzip, on a server that hands each HTTP/2 stream to `change` first. */
  const onStream = (change) => ({
    ...hopzip,
    attach(server, options) {
      const create = hopzip.attach(server, options).createHttp2Server;
      server.createHttp2Server = (...parameters) => create(...parameters).prependListener("stream", change);
      return server;
    },
  });

  it.each([
    [
      "damages a request",
      (stream) => stream.prependListener("data", (chunk) => chunk.length > 50 && chunk.fill(0, 20, 21)),
      /got .*(damaged|"hasDamage":true)/,
    ],
    [
      "loses the metadata of a status",
      (stream) => {
        const { sendTrailers } = stream;
        stream.sendTrailers = ({ "x-tail": _, ...trailers }) => sendTrailers.call(stream, trailers);
      },
      /stock .*"tail":"2"/,
    ],
  ])("fails the comparison if it %s", async (_, change, sign) => {
    expect(await firstComplaint((random) => compare(makeProgram(random), onStream(change)), sign)).toMatch(
      sign,
    );
  });
});
