// Makes up a small server and client, as data. Whatever breaks a stream off waits until the other side has seen all
// that came before, so that stock Node does the same on nearly every run.

/** Around `minLength`, a frame, the default window, a coded frame, and the windows. Stock Node can abort after an empty write. */
const SIZES = [
  1, 2, 40, 300, 3000, 16_383, 16_384, 16_385, 65_534, 65_535, 65_536, 100_000, 131_071, 280_000,
];
const WINDOWS = [undefined, undefined, 5000, 65_535, 100_000];

/** The ways to finish a body that deliver all of it. The last three also close the other direction. */
const ENDS = ["end", "end with the last write", "end later"];
export const CLOSES = ["end, close when finished", "end, destroy when finished", "close after the writes"];
export const BREAKS = ["destroy", "destroy with an error", "close(CANCEL)", "close(INTERNAL_ERROR)"];

const READERS = ["data", "data", "await", "pauses", "late", "iterator"];
const FINALES = ["close", "close", "client GOAWAY", "server GOAWAY", "client destroy", "server destroy"];

export function makeProgram(random) {
  const count = random.pick([1, 1, 2, 4]);
  return {
    api: random.pick(["core", "compat"]),
    secure: random.chance(0.2),
    window: random.pick(WINDOWS),
    maxConcurrentStreams: random.pick([undefined, undefined, 8]),
    /** Whether the first requests go out with the preface. */
    isEager: random.chance(0.5),
    exchanges: Array.from({ length: count }, () => makeExchange(random)),
    finale: random.pick(FINALES),
  };
}

function makeExchange(random) {
  const shape = random.pick([
    "get",
    "get",
    "post",
    "post",
    "both at once",
    "broken upload",
    "refused upload",
  ]);
  const endings = { "both at once": ENDS, "refused upload": [...ENDS, ...CLOSES] }[shape];
  const response = makeBody(random, endings ?? [...ENDS, ...ENDS, ...CLOSES, ...BREAKS, "cancelled"]);
  const requestEndings = { "broken upload": BREAKS, "refused upload": ["never"] }[shape] ?? ENDS;
  const request = shape === "get" ? undefined : makeBody(random, requestEndings);
  if (shape === "refused upload") Object.assign(request, { writes: [{ size: 300 }], statesLength: false });
  if (shape === "broken upload") response.reader = "data";
  const pushes = shape === "get" && ENDS.includes(response.ending) ? random.pick([0, 0, 1, 3]) : 0;
  return {
    shape,
    request,
    response,
    hints: random.pick([0, 0, 1, 2]),
    pushes: Array.from({ length: pushes }, () =>
      makeBody(random, [...ENDS, ...CLOSES, ...BREAKS, "cancelled"]),
    ),
  };
}

function makeBody(random, endings) {
  const ending = random.pick(endings);
  const isWhole = ENDS.includes(ending) || CLOSES.includes(ending);
  const writes = Array.from({ length: random.pick([0, 1, 1, 2, 4]) }, () => ({
    size: random.pick(random.chance(0.5) ? SIZES : SIZES.slice(0, 5)),
    after: random.pick(["go on", "go on", "await it", "next turn"]),
  }));
  // The reader's first bytes are the sign that the stream can be broken off.
  if (!isWhole) writes.push({ size: 500 });
  return {
    ending,
    writes,
    isNoise: random.chance(0.2),
    statesLength: isWhole && random.chance(0.3),
    hasTrailers: ENDS.includes(ending) && random.chance(0.3),
    reader: isWhole ? random.pick(READERS) : "data",
  };
}
