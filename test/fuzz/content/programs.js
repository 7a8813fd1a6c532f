// Small handlers, as data. Each sends one response, and notes all that it sees.
import fs from "node:fs";
import { ServerResponse } from "node:http";
import { Http2ServerResponse } from "node:http2";
import { Readable } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { makeRandom } from "../random.js";

export const TEXT = Buffer.from(
  Array.from({ length: 80_000 }, (_, n) => `row ${(n * 7919) % 10007}\n`).join(""),
);
const NOISE = Buffer.from(makeRandom(1).bytes(320_000));

/** Around the threshold, the streams' high-water marks, a body that is compressed whole, and a slice. */
const SIZES = [0, 1, 1023, 1024, 3000, 3000, 16_384, 65_536, 65_537, 131_072, 140_000, 300_000];

const FORMS = {
  buffer: (bytes) => [bytes],
  view: (bytes) => [new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length)],
  latin1: (bytes) => [bytes.toString("latin1"), "latin1"],
  string: (bytes) => (bytes.buffer === NOISE.buffer ? [bytes] : [String(bytes)]),
  base64: (bytes) => [bytes.toString("base64"), "base64"],
  arrayBuffer: (bytes) => [new Uint8Array(bytes).buffer],
};

const first = (output, ...events) =>
  new Promise((resolve) => events.map((event) => output.once(event, resolve)));

/** Those with a second parameter write that chunk. */
const STEPS = {
  write: ({ output, noteIfCalm }, chunk) =>
    void output.write(...chunk, (error) => noteIfCalm("written", error?.code)),
  writeAndDrain: ({ output }, chunk) => output.write(...chunk) || first(output, "drain", "close"),
  corked({ output }, chunk) {
    output.cork();
    output.write(...chunk);
    output.uncork();
  },
  flushHeaders: ({ output }) => output.flushHeaders?.(),
  badChunk: ({ output }) => output.write(42),
  tick: () => Promise.resolve(),
  turn: () => setImmediate(),
  writeToStream: ({ output, stream }, chunk) => output.flushHeaders() ?? void stream.write(...chunk),
  clientLeaves: ({ closed }) => closed,
};

const ENDINGS = {
  end: ({ output, noteIfCalm }, chunk) => output.end(...chunk, () => noteIfCalm("ended")),
  writeAndEnd: ({ output }, chunk) => [output.write(...chunk), output.end()],
  endTwice: ({ output, noteIfCalm }, chunk) => output.end(...chunk).end(() => noteIfCalm("ended again")),
  endCorked: ({ output }, chunk) => output.cork() ?? output.end(...chunk),
  endUnlessFinished({ output }, chunk) {
    output.end(...chunk);
    if (!(output.finished ?? output.writableEnded)) output.destroy();
  },
  endAndCloseServer: ({ output, server }, chunk) => output.end(...chunk) && server.close(),
  pipe({ output, closed }, chunk) {
    const bytes = Buffer.from(...chunk);
    const pieces = Array.from({ length: Math.ceil(bytes.length / 20_000) }, (_, n) =>
      bytes.subarray(n * 20_000, (n + 1) * 20_000),
    );
    const source = Readable.from(pieces);
    source.pipe(output);
    return Promise.race([first(source, "end"), closed]);
  },
  lateWrite: ({ output }, chunk) => output.end(...chunk).write("late"),
  lateEnd: ({ output }, chunk) => output.end(...chunk).end("late"),
  breakOff: ({ output }, chunk) =>
    new Promise((done) => output.write(...chunk, () => done(output.destroy()))),
  fail: ({ output }, chunk) => [output.write(...chunk), output.destroy(new Error("on purpose"))],
};

const HTTP1_ENDINGS = {
  endAndEndSocket: ({ output, socket }, chunk) => output.end(...chunk) && socket.end(),
  endAndDestroySoon: ({ output, socket }, chunk) => output.end(...chunk) && socket.destroySoon(),
  endAndDestroySocket: ({ output, socket }, chunk) => output.end(...chunk) && socket.destroy(),
  endAndDestroy: ({ output }, chunk) => output.end(...chunk).destroy(),
  cutSocket: ({ output, socket }, chunk) => [output.write(...chunk), socket.end()],
  endByPrototype: ({ output }, chunk) => ServerResponse.prototype.end.call(output, ...chunk),
};

const STREAM_ENDINGS = {
  endAndClose: ({ output, stream }, chunk) => output.end(...chunk) && stream.close(),
  writeAndClose: ({ output, stream }, chunk) => [output.write(...chunk), stream.close()],
  cancel: ({ output, stream }, chunk) => [output.write(...chunk), stream.close(8)],
};

const COMPAT_ENDINGS = {
  endStream: ({ output, stream }, chunk) => output.flushHeaders() ?? stream.end(...chunk),
  pipeToStream: (context, chunk) =>
    context.output.flushHeaders() ?? ENDINGS.pipe({ ...context, output: context.stream }, chunk),
  endByCompatPrototype: ({ output }, chunk) => Http2ServerResponse.prototype.end.call(output, ...chunk),
};

const ALL_ENDINGS = {
  endQuietly: ({ output }, chunk) => output.end(...chunk),
  ...ENDINGS,
  ...HTTP1_ENDINGS,
  ...STREAM_ENDINGS,
  ...COMPAT_ENDINGS,
};
export const BREAKING_ENDINGS = ["breakOff", "fail", "cutSocket", "cancel"];
/** These write past the response's own methods, and so past all middleware. */
const BYPASSES = ["writeToStream", "endStream", "pipeToStream", "endByPrototype", "endByCompatPrototype"];

const setAll = (output, lines) =>
  lines.map(([name, value]) => output.appendHeader?.(name, value) ?? output.setHeader(name, value));

const HEADS = {
  set: (output, status, lines) => setAll(Object.assign(output, { statusCode: status }), lines),
  setAndWrite: (output, status, lines) => setAll(output, lines) && output.writeHead(status),
  object: (output, status, lines) => output.writeHead(status, Object.fromEntries(lines)),
  reason: (output, status, lines) =>
    output.writeHead(status, output.stream ? undefined : "Fine", Object.fromEntries(lines)),
  setAndObject: (output, status, lines) =>
    setAll(output, [["X-Early", "1"]]) && HEADS.object(output, status, lines),
  list: (output, status, lines) => output.writeHead(status, lines.flat()),
  pairs: (output, status, lines) => output.writeHead(status, lines),
};

const TAKES_LISTS = Number.parseInt(process.versions.node, 10) >= 26;
const headersOf = (status, lines) => Object.fromEntries([[":status", status], ...lines]);

const STREAM_HEADS = {
  object: (stream, status, lines, options) => stream.respond(headersOf(status, lines), options),
  list: (stream, status, lines, options) =>
    stream.respond(TAKES_LISTS ? [":status", status, ...lines.flat()] : headersOf(status, lines), options),
  implicit() {},
};

const EXTRA_LINES = [
  [["ETag", '"v1"']],
  [
    ["etag", 'W/"v1"'],
    ["Cache-Control", "public, max-age=600"],
  ],
  [
    ["Set-Cookie", "a=1"],
    ["set-cookie", "b=2"],
  ],
  [
    ["Vary", "Origin"],
    ["vary", "Cookie"],
  ],
  [
    ["Cache-Control", "max-age=5"],
    ["cache-control", "no-transform"],
  ],
  [
    ["Accept-Ranges", "bytes"],
    ["Content-Digest", "sha-256=:plain:"],
  ],
  [["Date", "Tue, 01 Sep 2026 08:00:00 GMT"]],
  [
    ["Content-Disposition", 'attachment; filename="caf\xc3\xa9"'],
    ["X-Name", "caf\xe9"],
  ],
];

const TYPES = [
  "text/plain",
  "text/plain",
  "text/html",
  "text/javascript",
  "application/json",
  "text/event-stream",
];
const PLAIN_TYPES = ["image/png", "application/octet-stream", undefined];
const ACCEPTS = ["gzip", "gzip", "gzip, deflate, br, zstd", "br", "zstd", "deflate", "identity"];

export function makeProgram(random) {
  const { pick, chance } = random;
  const protocol = pick(["HTTP/1.0", "HTTP/1.1", "HTTP/1.1", "compat", "compat", "core", "core"]);
  const isHttp1 = protocol.startsWith("HTTP/1");
  const mount = protocol === "core" ? "attach" : pick(["attach", "compression", "compression", "both"]);
  const forms = Object.keys(FORMS).filter((form) => form !== "arrayBuffer");
  const action = (names) => [pick(names), pick(SIZES), pick(forms)];
  const stepNames = Object.keys(STEPS).filter(
    (name) => name !== "clientLeaves" && (name !== "writeToStream" || protocol === "compat"),
  );
  const own = isHttp1 ? HTTP1_ENDINGS : { ...STREAM_ENDINGS, ...(protocol === "compat" && COMPAT_ENDINGS) };
  const program = {
    protocol,
    mount,
    hasDictionaries: chance(0.3),
    holdsDictionary: chance(0.5),
    earlierBodies: pick([undefined, undefined, undefined, "same", "other"]),
    method: chance(0.06) ? "HEAD" : "GET",
    accept: pick(ACCEPTS),
    inner: protocol === "core" ? undefined : pick([undefined, "watching", "watching", "session", "delaying"]),
    outer: protocol === "core" ? undefined : pick([undefined, "watching", "session"]),
    head: pick(
      Object.keys(protocol === "core" ? STREAM_HEADS : HEADS).flatMap((name) =>
        name === "set" ? [name, name, name] : [name],
      ),
    ),
    isRefusedFirst: chance(0.06),
    status: chance(0.85) ? 200 : pick([201, 204, 206, 304, 404]),
    type: pick(chance(0.85) ? TYPES : PLAIN_TYPES),
    lines: EXTRA_LINES.filter((_, at) => chance(at === 4 ? 0.05 : 0.25)).flat(),
    framing: pick(["none", "none", "none", "length", "length", "length", "trailers", "tooLong", "tooShort"]),
    isNoise: chance(0.08),
    steps: Array.from({ length: pick([0, 0, 0, 1, 2, 4]) }, () => action(stepNames)),
    ending: action(chance(0.3) ? ["end"] : Object.keys({ ...ENDINGS, ...own })),
  };
  if (protocol === "core" && chance(0.35)) program.file = makeFile(random);
  else if (chance(0.12)) letClientLeave(program, random);
  else if (mount !== "attach" && chance(0.03)) program.ending = ["end", pick(SIZES.slice(1)), "arrayBuffer"];
  return removeRaces(program);
}

function makeFile({ pick, chance }) {
  return {
    by: pick(["path", "descriptor", "handle"]),
    size: pick(SIZES),
    range: pick([{}, {}, { offset: 7 }, { length: 2000 }, { offset: 100, length: 70_000 }]),
    statCheck: pick([undefined, undefined, "edits", "declines", "replaces", "responds"]),
    isRefused: chance(0.1),
    isEndedToo: chance(0.3),
  };
}

/** The client leaves at the head, while the handler either waits for that or has ended already. */
function letClientLeave(program, { pick, chance }) {
  const steps = [["write", pick(SIZES.slice(1)), "buffer"], ["clientLeaves"], ["write", 3000, "string"]];
  Object.assign(program, { leaves: true, method: "GET", status: 200, steps: chance(0.5) ? steps : [] });
  program.ending[0] = pick(["end", "writeAndEnd", "endUnlessFinished"]);
  if (program.framing.startsWith("too")) program.framing = "length";
  if (program.framing === "length") program.ending[1] ||= 1;
}

/** Leaves out the combinations whose outcome on stock Node depends on timing, or that stock Node never completes. */
function removeRaces(program) {
  const { protocol, method, status, ending } = program;
  const [name] = ending;
  const keepSteps = (isKept) =>
    Object.assign(program, { steps: program.steps.filter(([step]) => isKept(step)) });
  const hasBody = method === "GET" && status !== 204 && status !== 304;
  if (!hasBody) {
    keepSteps(() => false);
    ending[0] = "end";
    if (protocol === "core") ending[1] = 0;
    if (program.head === "implicit") program.head = "object";
  }
  // Once a head has left, Node 22 and 24 send a corked last chunk after the body's end.
  if (name === "endCorked" || name === "endByPrototype") keepSteps(() => false);
  if (name === "endByPrototype") program.head = "set";
  // What HTTP/2 has not sent when a stream closes at once is lost.
  const isFatal =
    protocol === "core" ? name.startsWith("late") : protocol === "compat" && name === "lateWrite";
  const closesAtOnce = name === "writeAndClose" || isFatal;
  if (closesAtOnce) {
    keepSteps(() => false);
    ending[1] = Math.min(ending[1], 16_384) || 1;
  }
  if (name === "breakOff" || program.head === "implicit") ending[1] ||= 1;
  if (name === "endByCompatPrototype") ending[1] ||= 1;
  const isOrdinary =
    ["end", "writeAndEnd", "pipe"].includes(name) && hasBody && !program.file && program.head !== "implicit";
  if (program.framing.startsWith("too") && !(isOrdinary && ending[1] > 2)) program.framing = "length";
  if (program.framing === "trailers" && (!hasBody || protocol === "HTTP/1.0" || /Close$|^late/.test(name)))
    program.framing = "none";
  if (BREAKING_ENDINGS.includes(name))
    program.framing = program.framing === "length" ? "tooLong" : program.framing;
  if (program.file)
    Object.assign(program, {
      steps: [],
      ending: ["end", 0, "buffer"],
      framing: program.framing === "trailers" ? "trailers" : "none",
    });
  // Middleware that ends a response later changes what these programs do.
  const isPlainEnd =
    ["end", "writeAndEnd", "pipe", "endTwice"].includes(ending[0]) && !program.framing.startsWith("too");
  const bypasses = [ending, ...program.steps].some(([step]) => BYPASSES.includes(step));
  for (const side of ["inner", "outer"]) {
    if (bypasses && program[side]) program[side] = "idle";
    else if (program[side] && !isPlainEnd) program[side] = "watching";
  }
  if (program.inner === "delaying")
    keepSteps((step) => !["writeAndDrain", "badChunk", "corked"].includes(step));
  if (program.inner === "delaying" && ending[0] === "pipe") ending[0] = "end";
  if ([program.inner, program.outer].includes("session")) program.isRefusedFirst = false;
  // In an object, node:http2 takes "Date" for a second one.
  if (protocol === "core" && !(program.head === "list" && TAKES_LISTS && !program.file))
    program.lines = program.lines.filter(([name]) => name !== "Date");
  // Node reads this header in another way once it knows a length, and the model of this mistake states none.
  if (program.framing === "tooShort")
    program.lines = program.lines.filter(([name]) => !/Disposition|X-Name/.test(name));
  return program;
}

/** `attach` lies beneath all middleware, so only `compression()` can have some between itself and Node. */
export function hasLateInner({ mount, inner }) {
  return mount === "compression" && (inner === "session" || inner === "delaying");
}

export function bodyLength({ steps, ending }) {
  return steps.reduce((sum, [name, size]) => sum + (STEPS[name].length > 1 ? size : 0), ending[1]);
}

function linesOf(program) {
  const { type, framing, lines } = program;
  const length = bodyLength(program) + ({ tooLong: 1, tooShort: -2 }[framing] ?? 0);
  return [
    ...(type ? [["Content-Type", type]] : []),
    ...(["length", "tooLong", "tooShort"].includes(framing) ? [["Content-Length", length]] : []),
    ...(framing === "trailers" ? [["Trailer", "X-Sum, Content-Digest"]] : []),
    // HTTP/2 refuses a second ETag, and an object cannot hold one spelling twice.
    ...Object.entries(Object.fromEntries(lines)).filter(
      ([name]) => name !== "etag" || !lines.some(([other]) => other === "ETag"),
    ),
  ];
}

const TRAILERS = { "X-Sum": "7", "Content-Digest": "sha-256=:plain:" };

/** `shift` moves the body within the text, and leaves its length and its validators. */
export async function runHandler(program, context, shift) {
  const { output, stream, note } = context;
  const source = program.isNoise ? NOISE : TEXT;
  const bytesOf = (size) => source.subarray(shift + (size % 97), shift + (size % 97) + size);
  const chunkOf = ([, size = 0, form = "buffer"]) => FORMS[form](bytesOf(size));
  const isInnerLate = hasLateInner(program);
  const attempt = (name, action) => {
    try {
      const result = action();
      // As with the package, the head is fixed at the first write, also where earlier middleware would delay that.
      note(name, isInnerLate || output.headersSent);
      return result;
    } catch ({ code, message }) {
      note(name, "threw", code ?? message);
    }
  };

  const isCore = output === stream;
  const waitForTrailers = program.framing === "trailers";
  if (waitForTrailers && isCore) stream.on("wantTrailers", () => stream.sendTrailers(TRAILERS));
  else if (waitForTrailers) output.addTrailers(TRAILERS);
  const sendHead = (lines) =>
    (isCore ? STREAM_HEADS : HEADS)[program.head](output, program.status, lines, { waitForTrailers });
  if (program.isRefusedFirst) {
    const refused = { "Content-Type": "text/plain", "X-Stale": "1" };
    if (isCore) attempt("refused head", () => stream.respond({ ...refused, connection: "close" }));
    else attempt("refused head", () => output.writeHead(200, { ...refused, "X-Bad": undefined }));
  }
  if (program.file) {
    const headers = headersOf(program.status, linesOf(program));
    return sendFile(
      program.file,
      { ...context, attempt, headers, waitForTrailers },
      bytesOf(program.file.size),
    );
  }
  if (program.reason) output.statusMessage = program.reason;
  attempt("head", () => sendHead(linesOf(program)));
  for (const step of program.steps) {
    const wait = attempt(step[0], () => STEPS[step[0]](context, chunkOf(step)));
    if (wait instanceof Promise) await wait;
  }
  const [name] = program.ending;
  const wait = attempt("ending", () => ALL_ENDINGS[name](context, chunkOf(program.ending)));
  if (wait instanceof Promise) await wait;
  else if (!isInnerLate) context.noteIfCalm("after the end", output.finished, output.writableEnded);
}

async function sendFile({ by, range, statCheck, isRefused, isEndedToo }, context, bytes) {
  const { stream, folder, closed, note, attempt, headers, waitForTrailers } = context;
  const path = `${folder}/body`;
  // Node computes a negative length for an offset past the end.
  const options = { ...(range.offset > bytes.length ? {} : range), waitForTrailers };
  fs.rmSync(path, { force: true });
  fs.writeFileSync(path, bytes);
  const checks = {
    edits: ({ size }, given) => void Object.assign(given, { "x-size": size }),
    declines: () => Boolean(stream.respond({ ":status": 304 })),
    responds: () => stream.respond({ ":status": 304 }),
    replaces() {
      fs.writeFileSync(`${path}.new`, TEXT.subarray(500, 9000));
      fs.renameSync(`${path}.new`, path);
    },
  };
  if (statCheck) options.statCheck = checks[statCheck];
  if (isRefused) headers.connection = "keep-alive";
  const handle = by === "path" ? undefined : await fs.promises.open(path);
  const isSent = attempt("file", () => {
    if (handle) stream.respondWithFD(by === "handle" ? handle : handle.fd, headers, options);
    else stream.respondWithFile(path, headers, options);
    return true;
  });
  if (!isSent) stream.respond({ ":status": 500 }, { endStream: true });
  else if (stream.headersSent) note("after the file", stream.writableEnded);
  if (isEndedToo && stream.headersSent) stream.end();
  await closed;
  if (handle) note("descriptor", (await handle.stat()).size);
  await handle?.close();
}
