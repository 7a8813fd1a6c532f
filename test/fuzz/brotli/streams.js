// Valid brotli streams of every kind, made by chance rather than by compressing. Only a decoder knows what they hold:
// all literal codes of a meta-block have the same shape, so a literal's bits are valid whatever its context.
import zlib from "node:zlib";
import { packBits } from "../zstd/entropy.js";
import { codeWith, oddCode, oddLengths, shuffled, widthOf } from "./codes.js";

function ranges(first, extraBits) {
  let base = first;
  return extraBits.map((bits) => {
    base += 2 ** bits;
    return { base: base - 2 ** bits, bits };
  });
}

const INSERTS = ranges(0, [0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 12, 14, 24]);
const COPIES = ranges(2, [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 24]);
const BLOCK_LENGTHS = ranges(
  1,
  [2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5, 6, 6, 7, 8, 9, 10, 11, 12, 13, 24],
);
const WORD_BITS = [0, 0, 0, 0, 10, 10, 11, 11, 10, 10, 10, 10, 10, 9, 9, 8, 7, 7, 8, 7, 7, 6, 6, 5, 5];
/** By the insert code and the copy code, each divided by 8. */
// biome-ignore format: a matrix
const CELLS = [[128, 192, 384], [256, 320, 512], [448, 576, 640]];

/** Returns the code, and the field of its extra bits. */
function inRange(codes, value) {
  const code = codes.findLastIndex(({ base }) => base <= value);
  return [code, [value - codes[code].base, codes[code].bits]];
}

function commandOf(insertLength, copyLength, hasDistance) {
  const [insert, insertExtra] = inRange(INSERTS, insertLength);
  const [copy, copyExtra] = inRange(COPIES, copyLength);
  const cell = CELLS[insert >> 3][copy >> 3] - (hasDistance ? 0 : 128);
  return { symbol: cell + (insert & 7) * 8 + (copy & 7), extra: [insertExtra, copyExtra] };
}

function distanceOf(distance, postfix = 0, direct = 0) {
  if (distance <= direct) return { symbol: 15 + distance, extra: [] };
  const value = distance - direct - 1 + (4 << postfix);
  const bits = widthOf(value) - 2 - postfix;
  const range = 2 * (bits - 1) + ((value >> (bits + postfix)) & 1);
  return {
    symbol: 16 + direct + (range << postfix) + (value % 2 ** postfix),
    extra: [[value >> postfix, bits]],
  };
}

export function windowField(log) {
  if (log === 16) return [0, 1];
  return log > 17 ? [1 + 2 * (log - 17), 4] : [1 + 16 * (log === 17 ? 0 : log - 8), 7];
}

/** From ISLAST to ISUNCOMPRESSED. */
export function lengthFields(length, isLast, isStored = false) {
  const nibbles = Math.max(4, Math.ceil(widthOf(length - 1) / 4));
  const flags = isLast ? [] : [[Number(isStored), 1]];
  return [isLast ? [1, 2] : [0, 1], [nibbles - 4, 2], [length - 1, 4 * nibbles], ...flags];
}

export const END = [3, 2];

/** The fields of a meta-block that is one command, with codes of one symbol. */
export function plainBlock({ length, literal = 0, insertLength = 0, copyLength = 2, distance = 1 }) {
  const command = commandOf(insertLength, copyLength, true);
  const { symbol, extra } = distanceOf(distance);
  const only = (value, alphabet) => codeWith(undefined, [value], [0], alphabet).description;
  const codes = [only(literal, 256), only(command.symbol, 704), only(symbol, 64)].flat();
  const hasCopy = length !== insertLength;
  return [...lengthFields(length, false), [0, 13], ...codes, ...command.extra, ...(hasCopy ? extra : [])];
}

export const packStream = (...parts) => Buffer.from(packBits(parts.flat()));

const growths = [];

/** How much longer a transform makes a word. Native brotli accepts only a meta-block of the right length. */
function growthOf(transform) {
  for (let length = 15; growths[transform] === undefined; length++) {
    const block = plainBlock({ length, copyLength: 24, distance: 1 + (transform << WORD_BITS[24]) });
    try {
      growths[transform] = zlib.brotliDecompressSync(packStream([windowField(16)], block, [END])).length - 24;
    } catch (error) {
      if (length > 40) throw error;
    }
  }
  return growths[transform];
}

function countFields(count) {
  const width = widthOf(count - 1) - 1;
  // biome-ignore format: three fields
  return count === 1 ? [[0, 1]] : [[1, 1], [width, 3], [count - 1, width]];
}

const someCount = (random) => 1 + random.int(random.chance(0.004) ? 256 : random.pick([1, 1, 2, 5, 20]));

/** Deals `count` symbols out to blocks. Each gets its type, and the fields of the switch before it, if any. */
function oddBlocks(random, count) {
  const typeCount = someCount(random);
  const longest = typeCount === 1 ? 0 : random.pick([2, 20, 300, 20_000]);
  const blocks = [];
  for (let dealt = 0, type = 0, previous = 1; dealt < Math.max(count, 1); dealt += blocks.at(-1).length) {
    const symbol = random.int(typeCount + 2);
    if (dealt > 0) [previous, type] = [type, [previous, (type + 1) % typeCount][symbol] ?? symbol - 2];
    const length = longest ? 1 + random.int(longest) : count + 1;
    blocks.push({ type, symbol, length, range: inRange(BLOCK_LENGTHS, length) });
  }
  const types = oddCode(
    random,
    blocks.map(({ symbol }) => symbol),
    typeCount + 2,
  );
  const lengths = oddCode(
    random,
    blocks.map(({ range }) => range[0]),
    26,
  );
  const lengthOf = ({ range: [code, extra] }) => [lengths.fields.get(code), extra];
  const header =
    typeCount === 1 ? [] : [...types.description, ...lengths.description, ...lengthOf(blocks[0])];
  const slots = blocks.flatMap((block, index) =>
    Array.from({ length: Math.min(block.length, count) }, (_, place) => ({
      type: block.type,
      before: index > 0 && place === 0 ? [types.fields.get(block.symbol), ...lengthOf(block)] : [],
    })),
  );
  return { typeCount, header: [...countFields(typeCount), ...header], slots };
}

function oddContextMap(random, length) {
  const codeCount = someCount(random);
  const runSymbols = random.int(random.pick([1, 7, 17]));
  const isMovedToFront = random.chance(0.5);
  const zeroShare = random.pick([0, 0.7, 0.99]);
  const values = Array.from({ length }, () => (random.chance(zeroShare) ? 0 : random.int(codeCount)));
  const tokens = [];
  for (let at = 0, run = 1; at < length; at += run) {
    for (run = 1; values[at] === 0 && values[at + run] === 0 && run < 2 ** (runSymbols + 1) - 1; ) run++;
    const width = widthOf(run) - 1;
    tokens.push([values[at] ? values[at] + runSymbols : width, [run, width]]);
  }
  const code = oddCode(
    random,
    tokens.map(([symbol]) => symbol),
    codeCount + runSymbols,
  );
  const description = [
    runSymbols ? [2 * runSymbols - 1, 5] : [0, 1],
    ...code.description,
    ...tokens.flatMap(([symbol, extra]) => [code.fields.get(symbol), extra]),
    [Number(isMovedToFront), 1],
  ];
  const recent = [...Array(codeCount).keys()];
  const moveToFront = (rank) => recent.unshift(...recent.splice(rank, 1)) && recent[0];
  return {
    codeCount,
    header: countFields(codeCount).concat(codeCount > 1 ? description : []),
    map: isMovedToFront ? values.map(moveToFront) : values,
  };
}

/** Moves `state` on by one command. */
function oddCommand(random, state, { scale, postfix, direct }) {
  const someLength = () => random.int(random.pick([1, 3, 8, 30, scale]));
  const insertLength = someLength();
  state.length += insertLength;
  const reach = Math.min(state.length, state.maxDistance);
  const isWord = reach === 0 || random.chance(0.2);
  const copyLength = isWord ? 4 + random.int(21) : 2 + someLength();
  const short = random.pick([0, random.int(16)]);
  const repeated =
    short < 4
      ? state.distances[short]
      : state.distances[short < 10 ? 0 : 1] + [-1, 1, -2, 2, -3, 3][(short - 4) % 6];
  let distance;
  if (isWord) {
    const transform = random.int(121);
    const id = (transform << WORD_BITS[copyLength]) + random.int(1 << WORD_BITS[copyLength]);
    distance = distanceOf(reach + 1 + id, postfix, direct);
    state.length += Math.max(0, copyLength + growthOf(transform));
  } else {
    const isShort = repeated > 0 && repeated <= reach && random.chance(0.5);
    const fresh = random.chance(0.1) ? reach : 1 + random.int(Math.min(reach, random.pick([20, 200, reach])));
    distance = isShort ? { symbol: short, extra: [] } : distanceOf(fresh, postfix, direct);
    if (distance.symbol !== 0) state.distances = [isShort ? repeated : fresh, ...state.distances.slice(0, 3)];
    state.length += copyLength;
  }
  const hasDistance = distance.symbol !== 0 || insertLength > 9 || copyLength > 69 || random.chance(0.3);
  const command = commandOf(insertLength, copyLength, hasDistance);
  return {
    ...command,
    insertLength,
    distance: hasDistance && { ...distance, context: Math.min(copyLength - 2, 3) },
  };
}

/** A code for each of `codeCount` groups. Gives each item the `field` of its symbol in the code of its `group`. */
function describeCodes(random, items, codeCount, alphabet) {
  return Array.from({ length: codeCount }, (_, group) => {
    const members = items.filter((item) => item.group === group);
    const code = oddCode(
      random,
      members.map(({ symbol }) => symbol),
      alphabet,
    );
    for (const member of members) member.field = code.fields.get(member.symbol);
    return code.description;
  }).flat();
}

function compressedBlock(random, state, scale, isLast) {
  const postfix = random.int(4);
  const direct = random.int(16) << postfix;
  const start = state.length;
  const commands = [];
  // A meta-block ends as soon as it has its length, so the last command must add to it.
  for (
    let left = random.int(random.pick([3, 30, 150])), before = state.length;
    left-- >= 0 || before === state.length;
  ) {
    before = state.length;
    commands.push(oddCommand(random, state, { scale, postfix, direct }));
    if (left < 0 && state.length - before === commands.at(-1).insertLength) before = state.length;
  }
  if (random.chance(0.5)) {
    const insertLength = 1 + random.int(scale);
    commands.push({ ...commandOf(insertLength, 2 + random.int(5000), true), insertLength });
    state.length += insertLength;
  }
  const distances = commands.map(({ distance }) => distance).filter(Boolean);
  const literalCount = commands.reduce((sum, { insertLength }) => sum + insertLength, 0);
  const blocks = [literalCount, commands.length, distances.length].map((count) => oddBlocks(random, count));
  const [literalMap, distanceMap] = [blocks[0].typeCount * 64, blocks[2].typeCount * 4].map((length) =>
    oddContextMap(random, length),
  );
  for (const [index, command] of commands.entries()) command.group = blocks[1].slots[index].type;
  for (const [index, distance] of distances.entries()) {
    Object.assign(distance, blocks[2].slots[index], {
      group: distanceMap.map[blocks[2].slots[index].type * 4 + distance.context],
    });
  }
  const shape = oddLengths(random, random.pick([1, 4, 1 + random.int(40), 1 + random.int(256)]));
  const literalCodes = Array.from({ length: literalMap.codeCount }, () =>
    codeWith(random, shuffled(random, [...Array(256).keys()]).slice(0, shape.length), shape, 256),
  );
  const literalFields = [...literalCodes[0].fields.values()];

  let literals = 0;
  return [
    lengthFields(state.length - start, isLast),
    ...blocks.map(({ header }) => header),
    [[postfix + 4 * (direct >> postfix), 6]],
    Array.from({ length: blocks[0].typeCount }, () => [random.int(4), 2]),
    literalMap.header,
    distanceMap.header,
    ...literalCodes.map(({ description }) => description),
    describeCodes(random, commands, blocks[1].typeCount, 704),
    describeCodes(random, distances, distanceMap.codeCount, 16 + direct + (48 << postfix)),
    ...commands.map(({ field, extra, insertLength, distance }, index) => [
      ...blocks[1].slots[index].before,
      field,
      ...extra,
      ...Array.from({ length: insertLength }, () => [
        ...blocks[0].slots[literals++].before,
        random.pick(literalFields),
      ]).flat(),
      ...(distance ? [...distance.before, distance.field, ...distance.extra] : []),
    ]),
  ].flat();
}

/** `scale` bounds the longest literals and copies. Windows are mostly small, so that the history wraps round. */
export function oddStream(random, scale = random.pick([8, 40, 200])) {
  const windowLog = random.pick([10, 10, 11, 10 + random.int(15)]);
  const state = { length: 0, maxDistance: 2 ** windowLog - 16, distances: [4, 11, 15, 16] };
  let fields = [windowField(windowLog)];
  const addBytes = (header, length) => {
    const used = [...fields, ...header].reduce((sum, [, width]) => sum + width, 0);
    fields = fields.concat(
      header,
      [[0, -used & 7]],
      Array.from(random.bytes(length), (byte) => [byte, 8]),
    );
  };
  const endsWithData = random.chance(0.5);
  for (let left = random.int(random.pick([2, 5])) + Number(!endsWithData); left > 0; left--) {
    const length = random.int(random.pick([3, scale, 1500]));
    const lengthBytes = length && Math.max(1, Math.ceil(widthOf(length - 1) / 8));
    if (random.chance(0.7)) fields = fields.concat(compressedBlock(random, state, scale, false));
    else if (length === 0 || random.chance(0.3))
      addBytes(
        [
          [6 + 16 * lengthBytes, 6],
          [length - 1, 8 * lengthBytes],
        ],
        length,
      );
    else {
      addBytes(lengthFields(length, false, true), length);
      state.length += length;
    }
  }
  return packStream(fields, endsWithData ? compressedBlock(random, state, scale, true) : [END]);
}
