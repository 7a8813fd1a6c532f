import { readFileSync } from "node:fs";
import http2 from "node:http2";
import net from "node:net";
import { Duplex } from "node:stream";
import tls from "node:tls";
import { afterAll, describe, expect, it } from "vitest";
import { attach } from "../../dist/src/node.js";
import { makeRandom } from "../fuzz/random.js";
import { CASTS, compare, EXTRA_TURN, STOCK, tally } from "./compare.js";
import { DIFFERENCES } from "./differences.js";
import { makeProgram } from "./program.js";

const FIRST_SEED = Number(process.env.SEED ?? 1);
const seeds = Array.from({ length: 50 }, (_, index) => FIRST_SEED + index);

const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");

afterAll(() => console.log(tally()));

it.each(seeds)("program %i sees what it sees on stock Node", async (seed) => {
  await expect(compare(makeProgram(makeRandom(seed)))).resolves.toBeUndefined();
});

it.each(Object.entries(JSON.parse(read("regressions.json"))))("%s", async (_, program) => {
  await expect(compare(program)).resolves.toBeUndefined();
});

it("tolerates only differences that the manual names", () => {
  const manual = read("../../docs/http2.md").toLowerCase();
  const names = [...Object.keys(DIFFERENCES), EXTRA_TURN];
  expect(names.filter((name) => !manual.includes(`**${name.toLowerCase()}.**`))).toEqual([]);
});

describe("the comparison fails for", () => {
  const onStream = (change) => ({
    ...STOCK,
    attach: (server) => attach(server).prependListener("stream", change),
  });
  const overJavaScript = (url, options) => {
    const { port, protocol } = new URL(url);
    const socket = (protocol === "https:" ? tls : net).connect({
      ...options,
      host: "127.0.0.1",
      port,
      ALPNProtocols: ["h2"],
    });
    return http2.connect(url, {
      ...options,
      createConnection: () => Duplex.from({ readable: socket, writable: socket }),
    });
  };

  it.each([
    [
      "a client whose reads give no promise turns",
      { ...STOCK, connect: overJavaScript, hangMs: 1000 },
      /got .*\+(data|response|headers)/,
    ],
    [
      "a server that loses trailers",
      onStream((stream) => {
        stream.sendTrailers = () => Object.getPrototypeOf(stream).sendTrailers.call(stream, {});
      }),
      /stock .*trailers/,
    ],
    [
      "a server that damages an upload",
      onStream((stream) => stream.prependListener("data", (chunk) => chunk.fill(0, 0, 1))),
      /got .*"isIntact":false/,
    ],
    ["a broken body that ends cleanly", { ...CASTS["hopzip at both ends"], attach() {} }, /stock .*error/],
  ])("%s", async (name, cast, sign) => {
    const complaints = [];
    for (let seed = 1; seed <= 60 && !complaints.some((message) => sign.test(message)); seed++) {
      await compare(makeProgram(makeRandom(seed)), { [name]: cast }).catch(({ message }) =>
        complaints.push(message),
      );
    }
    expect(complaints).toContainEqual(expect.stringMatching(sign));
  });
});
