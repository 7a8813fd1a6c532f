// Inputs for the brotli encoder. They are spliced from a stock that is made once, so that a case costs little.
import { brotliDictionary } from "../../../scripts/brotli-dictionary.js";
import { makeRandom } from "../random.js";
import { sampleData } from "../samples.js";

const STOCK_SIZE = 400_000;
const SEPARATORS = ["", " ", " ", " ", ", ", ". ", '="', "(", "\n", ":", "'", "]", "\0", "é"];

/** Stretches of the static dictionary, which hold whole and cut words, with the affixes that transforms add. */
function prose(random) {
  const words = Buffer.from(brotliDictionary()).toString("latin1");
  let text = "";
  while (text.length < STOCK_SIZE) {
    const at = random.int(random.pick([40_000, words.length]));
    const word = words.slice(at, at + 4 + random.int(random.pick([8, 40])));
    text +=
      (random.chance(0.2) ? word.replace(/[a-z]/, (letter) => letter.toUpperCase()) : word) +
      random.pick(SEPARATORS);
  }
  return Buffer.from(text, "latin1");
}

/** Bytes of very unequal frequency, which make deep prefix codes and few matches. */
function lopsided(random) {
  return new Uint8Array(STOCK_SIZE).map(() => Math.clz32(random.int(2 ** 24)) * 7 + random.int(2));
}

let stocks;

function makeStocks() {
  const random = makeRandom(7932);
  const text = prose(random);
  return [text, text, text, sampleData(random, STOCK_SIZE), lopsided(random), random.bytes(STOCK_SIZE)];
}

/** Fresh pieces, and copies at the same, nearly the same and new distances, which every distance symbol needs. */
export function brotliInput(random, length) {
  stocks ??= makeStocks();
  const data = Buffer.allocUnsafe(length);
  const longest = Math.max(random.pick([6, 30, 200, length]), length >> 7);
  const copies = random.pick([0, 0.3, 0.7]);
  const distances = [1, 4, 11, 16];
  let stock = random.pick(stocks);
  for (let at = 0; at < length; ) {
    const end = Math.min(length, at + 1 + random.int(longest));
    if (at > 0 && random.chance(copies)) {
      const near = random.pick(distances) + random.pick([0, 0, 0, 0, -3, -2, -1, 1, 2, 3]);
      const distance = near > 0 && near <= at && random.chance(0.6) ? near : 1 + random.int(at);
      distances[random.int(4)] = distance;
      for (; at < end; at++) data[at] = data[at - distance];
    } else {
      if (random.chance(0.1)) stock = random.pick(stocks);
      const shift = random.int(STOCK_SIZE - (end - at)) - at;
      for (; at < end; at++) data[at] = stock[at + shift];
    }
  }
  return data;
}
