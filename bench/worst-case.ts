// node dist/bench/worst-case.js: shows that inputs made to be slow take time in proportion to their size.
import { HOPZIP, NODE_ZLIB } from "./codecs.js";
import { check, race } from "./race.js";
import { ratios, renderTable, showNumber, spreadOf } from "./report.js";
import { makeDice } from "./samples.js";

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

const rows: string[][] = [];
for (const [name, byteAt] of Object.entries(PATTERNS)) {
  const large = Uint8Array.from({ length: SIZE * 10 }, (_, index) => byteAt(index));
  const sizes = [large.subarray(0, SIZE), large];
  const cells: string[] = [];
  for (const work of [1, 6, 9, "gunzip"] as const) {
    const runners = sizes.map((data) => {
      const gzipped = HOPZIP.compress(data, work === "gunzip" ? 6 : work);
      check(name, NODE_ZLIB.decompress(gzipped), data);
      const run = work === "gunzip" ? () => HOPZIP.decompress(gzipped) : () => HOPZIP.compress(data, work);
      return { name: String(data.length), run };
    });
    const [small = [], tenfold = []] = await race(runners, { effort: 1, progress() {} });
    const speed = large.length / spreadOf(tenfold).median / 1000;
    cells.push(`${showNumber(speed)} (${spreadOf(ratios(tenfold, small)).median.toFixed(1)}x)`);
  }
  rows.push([name, ...cells]);
}

const title = "MB/s on 10 MiB, and its time as a multiple of the time for 1 MiB";
console.log(renderTable({ title, head: ["input", "level 1", "level 6", "level 9", "gunzip"], rows }));
