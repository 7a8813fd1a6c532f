// node dist/bench/worst-case.js: shows that inputs made to be slow take time in proportion to their size.
import zlib from "node:zlib";
import { compress, Decompressor, decompress } from "../src/index.js";
import { check, race } from "./race.js";
import { ratios, renderTable, showNumber, spreadOf } from "./report.js";
import { makeDice } from "./samples.js";
import { makeSlowInput, SLOW_INPUTS } from "./slow-frames.js";
import { nodeZstd } from "./zstd-codecs.js";

const SIZE = 1 << 20;
const roll = makeDice();

const PATTERNS: Record<string, (index: number) => number> = {
  "random bytes": () => roll(256),
  zeros: () => 0,
  "period 3": (index) => index % 3,
  "period 17": (index) => index % 17,
  "long chains: two letters": () => roll(2),
  "long chains: one prefix": (index) => (index % 6 < 5 ? index % 6 : roll(256)),
  "broken runs": () => Number(roll(50) === 0),
};

/** MB/s on the larger input, and its time as a multiple of the smaller one's. `prepare` returns what to time. */
async function scaling(
  inputs: readonly [Uint8Array, Uint8Array],
  prepare: (input: Uint8Array) => () => unknown,
): Promise<string> {
  const runners = inputs.map((input) => ({ name: String(input.length), run: prepare(input) }));
  const [small = [], tenfold = []] = await race(runners, { effort: 1, progress() {} });
  const speed = inputs[1].length / spreadOf(tenfold).median / 1000;
  return `${showNumber(speed)} (${spreadOf(ratios(tenfold, small)).median.toFixed(1)}x)`;
}

async function showPatterns(
  format: "gzip" | "zstd",
  levels: readonly [number, number, number],
): Promise<void> {
  const rows: string[][] = [];
  for (const [name, byteAt] of Object.entries(PATTERNS)) {
    const large = Uint8Array.from({ length: SIZE * 10 }, (_, index) => byteAt(index));
    const inputs = [large.subarray(0, SIZE), large] as const;
    const row = [name];
    for (const level of levels)
      row.push(await scaling(inputs, (data) => () => compress(data, { format, level })));
    const decoding = await scaling(inputs, (data) => {
      const coded = compress(data, { format, level: levels[1] });
      const decodeByPeer = format === "gzip" ? zlib.gunzipSync : nodeZstd?.zstdDecompressSync;
      check(name, decodeByPeer?.(coded) ?? decompress(coded, { format }), data);
      return () => decompress(coded, { format });
    });
    rows.push([...row, decoding]);
  }
  const title = `${format}: MB/s on 10 MiB, and its time as a multiple of the time for 1 MiB`;
  console.log(
    renderTable({ title, head: ["input", ...levels.map((level) => `level ${level}`), "decoding"], rows }),
  );
}

async function showSlowInputs(): Promise<void> {
  const rows: string[][] = [];
  for (const [name, slow] of Object.entries(SLOW_INPUTS)) {
    const { format } = slow;
    const inputs = [makeSlowInput(slow, SIZE / 10), makeSlowInput(slow, SIZE)] as const;
    const whole = (input: Uint8Array): Uint8Array => decompress(input, { format });
    const streamed = (input: Uint8Array): Uint8Array =>
      Buffer.concat([...new Decompressor({ format }).finish(input)]);
    check(name, streamed(inputs[1]), whole(inputs[1]));
    // node:zlib stops after one zstd frame.
    const native =
      format === "deflate-raw" ? zlib.inflateRawSync : slow.head.length > 0 && nodeZstd?.zstdDecompressSync;
    if (native) check(name, whole(inputs[1]), native(inputs[1]));
    const row = [name];
    for (const decode of [whole, streamed, native])
      row.push(decode ? await scaling(inputs, (input) => () => decode(input)) : "-");
    rows.push(row);
  }
  const title =
    "Decoding: MB/s of input on 1 MiB, and its time as a multiple of the time for a tenth of that";
  console.log(renderTable({ title, head: ["input", "decompress", "Decompressor", "node:zlib"], rows }));
}

await showSlowInputs();
await showPatterns("gzip", [1, 6, 9]);
await showPatterns("zstd", [1, 3, 9]);
