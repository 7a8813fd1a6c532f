// Slow, plain writers of brotli's prefix codes, which make their choices at random. A field is [value, width].

export const widthOf = (value) => 32 - Math.clz32(value);

export function shuffled(random, items) {
  const rest = [...items];
  return Array.from(items, () => rest.splice(random.int(rest.length), 1)[0]);
}

/** The lengths of a complete code for `count` symbols. */
export function oddLengths(random, count, maxLength = 15) {
  const lengths = [0];
  const skew = random.pick([0, 0.3, 0.9]);
  while (lengths.length < count) {
    const index = random.chance(skew) ? lengths.length - 1 : random.int(lengths.length);
    if (lengths[index] < maxLength) lengths.push(++lengths[index]);
  }
  return lengths;
}

/** Maps each symbol to its field. */
function canonicalCode(symbols, lengths) {
  const order = [...symbols.keys()].sort((a, b) => lengths[a] - lengths[b] || symbols[a] - symbols[b]);
  const fields = new Map();
  let taken = 0;
  for (const index of order) {
    let reversed = 0;
    for (let bit = 0; bit < lengths[index]; bit++) reversed |= ((taken >> (14 - bit)) & 1) << bit;
    fields.set(symbols[index], [reversed, lengths[index]]);
    taken += 2 ** (15 - lengths[index]);
  }
  return fields;
}

function describeSimple(symbols, lengths, alphabet) {
  const order = [...symbols.keys()].sort((a, b) => lengths[a] - lengths[b]);
  const listed = order.map((index) => [symbols[index], widthOf(alphabet - 1)]);
  const shape = symbols.length === 4 ? [[Number(lengths.includes(1)), 1]] : [];
  return [[1, 2], [symbols.length - 1, 2], ...listed, ...shape];
}

/** The repeat symbols, each with its extra bits, that make a run of three or more. */
function repeats(symbol, run) {
  const width = symbol - 14;
  const last = [symbol, [(run - 3) % 2 ** width, width]];
  return run - 3 < 2 ** width ? [last] : [...repeats(symbol, ((run - 3) >> width) + 2), last];
}

const LENGTH_ORDER = [1, 2, 3, 4, 0, 5, 17, 6, 16, 7, 8, 9, 10, 11, 12, 13, 14, 15];
// biome-ignore format: one table
const FIXED_FIELDS = [[0, 2], [7, 4], [3, 3], [2, 2], [1, 2], [15, 4]];

function describeComplex(random, symbols, lengths) {
  const bySymbol = new Array(Math.max(...symbols) + 1).fill(0);
  for (const [index, symbol] of symbols.entries()) bySymbol[symbol] = lengths[index];
  const tokens = [];
  for (let at = 0, previous = 8; at < bySymbol.length; ) {
    const length = bySymbol[at];
    const repeat = length === 0 ? 17 : 16;
    let run = 1;
    while (bySymbol[at + run] === length) run++;
    const canRepeat = run >= 3 && (length === 0 || length === previous) && tokens.at(-1)?.[0] !== repeat;
    if (!canRepeat || random.chance(0.1)) run = 1;
    tokens.push(...(run > 1 ? repeats(repeat, run) : [[length, [0, 0]]]));
    previous = length || previous;
    at += run;
  }

  const used = [...new Set(tokens.map(([symbol]) => symbol))];
  const code = canonicalCode(used, oddLengths(random, used.length, 5));
  const listed = LENGTH_ORDER.map((symbol) =>
    code.has(symbol) ? code.get(symbol)[1] || 1 + random.int(5) : 0,
  );
  if (used.length > 1) listed.length = listed.findLastIndex(Boolean) + 1;
  const skipped = random.pick([0, 2, 3].filter((count) => !listed.slice(0, count).some(Boolean)));
  return [
    [skipped, 2],
    ...listed.slice(skipped).map((length) => FIXED_FIELDS[length]),
    ...tokens.flatMap(([symbol, extra]) => [code.get(symbol), extra]),
  ];
}

/** A code that gives these symbols these lengths: its description, and each symbol's field. */
export function codeWith(random, symbols, lengths, alphabet) {
  const isSimple = symbols.length === 1 || (symbols.length <= 4 && random.chance(0.7));
  const description = isSimple
    ? describeSimple(symbols, lengths, alphabet)
    : describeComplex(random, symbols, lengths);
  return { description, fields: canonicalCode(symbols, lengths) };
}

/** A code for these symbols and some more. */
export function oddCode(random, needed, alphabet) {
  const others = Array.from({ length: random.int(random.pick([1, 3, 12, 12, 12, alphabet])) }, () =>
    random.int(alphabet),
  );
  const symbols = shuffled(random, [...new Set([...needed, ...others])]);
  if (symbols.length === 0) symbols.push(0);
  return codeWith(random, symbols, oddLengths(random, symbols.length), alphabet);
}
