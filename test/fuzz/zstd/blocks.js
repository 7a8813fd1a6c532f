// Compressed blocks that are valid, but that no real encoder would write.
import {
  fseTable,
  littleEndian,
  oddDistribution,
  oddHuffmanCode,
  packBackwards,
  packBits,
  statePath,
} from "./entropy.js";

const times = (count, value) => new Array(count).fill(value);

function field(firstBase, extraBits, maxLog, defaultCounts, defaultLog) {
  const bases = [firstBase];
  for (const bits of extraBits.slice(0, -1)) bases.push(bases.at(-1) + 2 ** bits);
  return { bases, extraBits, maxLog, predefined: fseTable(defaultCounts, defaultLog) };
}

/** Literal lengths, offsets and match lengths. */
export const FIELDS = [
  field(
    0,
    [...times(16, 0), 1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16],
    9,
    [4, 3, ...times(11, 2), 1, 1, 1, ...times(9, 2), 3, 2, ...times(5, 1), ...times(4, -1)],
    6,
  ),
  field(1, [...times(32, 0).keys()], 8, [...times(6, 1), 2, 2, 2, ...times(15, 1), ...times(5, -1)], 5),
  field(
    3,
    [...times(32, 0), 1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16],
    9,
    [1, 4, 3, ...times(6, 2), ...times(37, 1), ...times(7, -1)],
    6,
  ),
];

function plainHeader(random, kind, count) {
  const size = Math.max(1 + random.int(3), count < 32 ? 1 : 2, count < 4096 ? 1 : 3);
  return littleEndian(size === 1 ? kind + count * 8 : kind + (2 * size - 3) * 4 + count * 16, size);
}

function huffmanLiterals(random, literals, state) {
  const isTreeless = literals.every((byte) => state.huffman?.codes.has(byte)) && random.chance(0.7);
  if (!isTreeless) state.huffman = oddHuffmanCode(random, literals);
  const pack = (bytes) => packBackwards(bytes.map((byte) => state.huffman.codes.get(byte)));
  const isSingle = literals.length < 6 || (literals.length < 600 && random.chance(0.3));
  const share = Math.ceil(literals.length / 4);
  const parts = isSingle ? [literals] : [0, 1, 2, 3].map((n) => literals.slice(n * share, (n + 1) * share));
  const streams = parts.map(pack);
  const jumps = streams.slice(0, -1).flatMap((stream) => littleEndian(stream.length, 2));
  const body = [isTreeless ? [] : state.huffman.description, jumps, ...streams].flat();
  const largest = Math.max(body.length, literals.length);
  const format = isSingle ? 0 : Math.max(1 + random.int(3), largest < 1024 ? 1 : 2, largest < 16384 ? 1 : 3);
  const width = [10, 10, 14, 18][format];
  return packBits([
    [isTreeless ? 3 : 2, 2],
    [format, 2],
    [literals.length, width],
    [body.length, width],
  ]).concat(body);
}

function writeLiterals(random, literals, state) {
  if (literals.length === 0 || random.chance(0.25))
    return plainHeader(random, 0, literals.length).concat(literals);
  const isRun = literals.every((byte) => byte === literals[0]) && random.chance(0.7);
  return isRun
    ? [...plainHeader(random, 1, literals.length), literals[0]]
    : huffmanLiterals(random, literals, state);
}

function chooseTable(random, { bases, maxLog, predefined }, codes, previous) {
  const fits = (table) => table && codes.every(table.has);
  if (fits(previous) && random.chance(0.4)) return { mode: 3, table: previous, description: [] };
  if (fits(predefined) && random.chance(0.3)) return { mode: 0, table: predefined, description: [] };
  if (codes.every((code) => code === codes[0]) && random.chance(0.7)) {
    return { mode: 1, table: fseTable([...times(codes[0], 0), 1], 0), description: [codes[0]] };
  }
  return { mode: 2, ...oddDistribution(random, codes, bases.length, maxLog) };
}

/** Each sequence is its three values, in the order of FIELDS. */
function writeSequences(random, sequences, state) {
  const count = sequences.length;
  const header = count < 128 && random.chance(0.9) ? [count] : [128 + (count >> 8), count & 255];
  if (count === 0) return header;
  const choices = FIELDS.map((kind, f) => {
    const codes = sequences.map((values) => kind.bases.findLastIndex((base) => base <= values[f]));
    const choice = chooseTable(random, kind, codes, state.tables[f]);
    state.tables[f] = choice.table;
    return { ...choice, path: statePath(random, choice.table, codes) };
  });
  const fields = choices.map(({ path, table }) => [path[0].index, table.log]);
  for (const [n, values] of sequences.entries()) {
    for (const f of [1, 2, 0]) {
      const { symbol } = choices[f].path[n];
      fields.push([values[f] - FIELDS[f].bases[symbol], FIELDS[f].extraBits[symbol]]);
    }
    for (const f of n + 1 < count ? [0, 2, 1] : []) {
      const { path } = choices[f];
      fields.push([path[n + 1].index - path[n].base, path[n].width]);
    }
  }
  const modes = choices.reduce((bits, { mode }) => (bits | mode) << 2, 0);
  return [header, modes, ...choices.map(({ description }) => description), packBackwards(fields)].flat();
}

/** Returns the offset value, and leaves the offset first among the repeats. */
function chooseOffset(random, state, hasLiterals, reach) {
  const { repeats } = state;
  const value = 1 + random.int(6);
  const index = value - Number(hasLiterals);
  const repeated = value <= 3 ? (repeats[index] ?? repeats[0] - 1) : 0;
  const isRepeat = repeated > 0 && repeated <= reach;
  const fresh = random.chance(0.15) ? reach : 1 + random.int(Math.min(reach, random.pick([20, 70, reach])));
  repeats.splice(isRepeat ? Math.min(index, 2) : 2, 1);
  repeats.unshift(isRepeat ? repeated : fresh);
  return isRepeat ? value : fresh + 3;
}

/** Adds up to `room` bytes to `state.history`, and returns the block's body. */
export function oddCompressedBlock(random, state, room) {
  const { history } = state;
  const end = history.length + room;
  const alphabet = random.pick([1, 3, 20, 129]);
  const literals = [];
  const sequences = [];
  const someLength = () => random.int(random.pick([1, 4, 20, 40, 140, room]));
  const addLiterals = (count) => {
    for (let n = 0; n < count; n++) literals.push(random.int(alphabet));
    for (const byte of literals.slice(literals.length - count)) history.push(byte);
  };
  for (let left = random.int(random.pick([2, 6, 30, 200])); left > 0; left--) {
    const literalLength = Math.max(someLength(), history.length ? 0 : 1);
    const matchLength = 3 + someLength();
    if (history.length + literalLength + matchLength > end) continue;
    addLiterals(literalLength);
    const reachesDictionary = history.length - state.dictionaryLength + matchLength <= state.windowSize;
    const reach = reachesDictionary ? history.length : Math.min(history.length, state.windowSize);
    sequences.push([literalLength, chooseOffset(random, state, literalLength > 0, reach), matchLength]);
    for (let n = 0; n < matchLength; n++) history.push(history[history.length - state.repeats[0]]);
  }
  addLiterals(Math.min(someLength(), end - history.length));
  return writeLiterals(random, literals, state).concat(writeSequences(random, sequences, state));
}
