// Slow, plain writers of zstd's entropy codes, which make their choices at random.

const highBit = (value) => 31 - Math.clz32(value);

/** Packs [value, width] pairs from the lowest bit up. */
export function packBits(fields) {
  const bytes = [];
  let used = 0;
  for (const [value, width] of fields) {
    for (let bit = 0; bit < width; bit++, used++) bytes[used >> 3] |= ((value >>> bit) & 1) << (used & 7);
  }
  return bytes;
}

/** A stream that is read backwards, from fields in the order of reading. */
export const packBackwards = (fields) => packBits([...fields.toReversed(), [1, 1]]);

export const littleEndian = (value, size) =>
  Array.from({ length: size }, (_, index) => Math.floor(value / 256 ** index) % 256);

/** For each state: its symbol, and the `width` bits that are added to `base` to give the next state. */
export function fseTable(counts, log) {
  const size = 1 << log;
  const symbols = new Array(size);
  let last = size;
  for (const [symbol, count] of counts.entries()) if (count < 0) symbols[--last] = symbol;
  let state = 0;
  for (const [symbol, count] of counts.entries()) {
    for (let dealt = 0; dealt < count; dealt++) {
      symbols[state] = symbol;
      do state = (state + (size >> 1) + (size >> 3) + 3) % size;
      while (state >= last);
    }
  }
  const ranks = counts.map(Math.abs);
  const states = symbols.map((symbol, index) => {
    const rank = ranks[symbol]++;
    const width = log - highBit(rank);
    return { index, symbol, width, base: (rank << width) - size };
  });
  return { log, states, has: (symbol) => Boolean(counts[symbol]) };
}

/** The states that give these symbols in turn. */
export function statePath(random, { states }, symbols) {
  const path = [];
  for (const symbol of symbols.toReversed()) {
    const next = path.at(-1)?.index;
    const leadsOn = ({ base, width }) => next === undefined || (next >= base && next < base + (1 << width));
    path.push(random.pick(states.filter((state) => state.symbol === symbol && leadsOn(state))));
  }
  return path.reverse();
}

function describeCounts(counts, log) {
  const fields = [[log - 5, 4]];
  let left = 1 << log;
  for (let symbol = 0; left > 0; symbol++) {
    const value = counts[symbol] + 1;
    const width = highBit(left + 1);
    const spare = (2 << width) - 2 - left;
    if (value < spare) fields.push([value, width]);
    else fields.push([value < 1 << width ? value : value + spare, width + 1]);
    left -= Math.abs(counts[symbol]);
    for (let zeros = counts[symbol] ? 0 : 3; zeros === 3; symbol += zeros) {
      for (zeros = 0; zeros < 3 && counts[symbol + zeros + 1] === 0; ) zeros++;
      fields.push([zeros, 2]);
    }
  }
  return packBits(fields);
}

/** A table that has these symbols and a few more, with its description. */
export function oddDistribution(random, needed, symbolCount, maxLog) {
  const symbols = [...new Set([...needed, random.int(symbolCount), 0, 1])];
  const minLog = Math.max(5, highBit(symbols.length) + 1);
  const log = minLog + random.int(maxLog - minLog + 1);
  const counts = new Array(symbolCount).fill(0);
  for (const symbol of symbols) counts[symbol] = random.pick([-1, 1]);
  for (let left = (1 << log) - symbols.length; left > 0; ) {
    const symbol = random.pick(symbols);
    const more = 1 + random.int(left);
    counts[symbol] = Math.abs(counts[symbol]) + more;
    left -= more;
  }
  return { table: fseTable(counts, log), description: describeCounts(counts, log) };
}

/** A Huffman code for these bytes, which are below 129, and a few more. It maps a byte to [code, length]. */
export function oddHuffmanCode(random, needed, maxBits = 11) {
  const others = Array.from({ length: random.int(12) }, () => random.int(129));
  const symbols = [...new Set([...needed, ...others, 0, 1])].sort((a, b) => a - b);
  const lengths = [1, 1];
  while (lengths.length < symbols.length) {
    const index = random.chance(maxBits > 11 ? 0.9 : 0.5) ? lengths.length - 1 : random.int(lengths.length);
    if (lengths[index] < maxBits) lengths.push(++lengths[index]);
  }
  const longest = Math.max(...lengths);
  const weights = new Array(symbols.at(-1) + 1).fill(0);
  for (const symbol of symbols)
    weights[symbol] = longest + 1 - lengths.splice(random.int(lengths.length), 1)[0];

  const codes = new Map();
  let taken = 0;
  for (const symbol of symbols.toSorted((a, b) => weights[a] - weights[b])) {
    codes.set(symbol, [taken >> (weights[symbol] - 1), longest + 1 - weights[symbol]]);
    taken += 1 << (weights[symbol] - 1);
  }
  weights.pop();
  const description = [127 + weights.length];
  for (let at = 0; at < weights.length; at += 2)
    description.push((weights[at] << 4) | (weights[at + 1] ?? 0));
  return { codes, description };
}
