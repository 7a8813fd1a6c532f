// What a hostile peer writes. Each gives its first bytes, and `more(n)`, which is written until the server stops it.
import zlib from "node:zlib";
import * as w from "../h2/wire.js";
import { emptySlot, sharedContext } from "../h2/wire-shared.js";
import { corpus } from "./bodies.js";
import { MIB } from "./checks.js";

const join = (...pieces) => Buffer.concat(pieces.flat().map((piece) => Buffer.from(piece)));
const times = (count, make) => join(Array.from({ length: count }, (_, index) => make(index)));
const repeat = (piece) => Buffer.alloc(piece.length * Math.ceil(32_768 / piece.length), piece);
/** A batch of new streams for each `n`. */
const streams = (count, make) => (n) => times(count, (index) => make(2 * (n * count + index) + 1));

const TARGET = { ":method": "POST", ":scheme": "http", ":authority": "x", ":path": "/" };
const request = (id, flags = 0, fields = {}) => w.headers(id, flags, { ...TARGET, ...fields });
const download = JSON.stringify({ down: { start: corpus.length - MIB, length: MIB, pieces: 1 } });
const drains = { plan: JSON.stringify({ drains: true }) };
const ping = w.frame(w.PING, 0, 0, "12345678");
const coded = (id, flags, codings, length, bytes) =>
  w.frame(w.ENCODED_DATA, flags, id, flags & w.BEGIN ? w.ids(...codings) : [], w.uint(2, length), bytes);
const WHOLE = w.BEGIN | w.FINISH;

const gzip = (bytes) => zlib.gzipSync(bytes, { level: 9 });
const bomb = gzip(Buffer.alloc(48 * MIB));
const fourLayerBomb = gzip(gzip(gzip(bomb)));
const zeros = gzip(Buffer.alloc(65_535));
const claim = (id) => coded(id, WHOLE, [w.GZIP], 65_535, zeros);
const openContext = w.context(1)("x").subarray(15);
const sharedZeros = (id, slot = 0) => sharedContext(slot, w.GZIP)(id, Buffer.alloc(65_535));
const wideContext = (slot, window) => sharedContext(slot, w.ZSTD, { window })(1, "x");
const GZIP_WITH_NAME = Buffer.from("1f8b0808000000000003", "hex");

const h2 = (name, ends, first, more, rest) => ({
  name,
  protocol: "h2",
  ends,
  first: join(w.PREFACE, w.offer(w.GZIP), w.ack(), first),
  more: typeof more === "function" || !more ? more : () => more,
  ...rest,
});
const chunk = (bytes) => join(`${bytes.length.toString(16)}\r\n`, bytes, "\r\n");
const h1 = (name, ends, first, more, codings = "gzip") => ({
  name: `HTTP/1.1: ${name}`,
  protocol: "h1",
  ends,
  first: join(
    `POST / HTTP/1.1\r\nHost: x\r\nPlan: ${drains.plan}\r\nTransfer-Encoding: ${codings}, chunked\r\n\r\n`,
    chunk(first),
  ),
  more: more && (() => chunk(more)),
});

/**
 * `ends` is how the server must answer: by closing, a reset or a status, or by taking it all within its caps.
 * One that `isPatient` waits for the server's offer and window.
 */
export const HOSTILE_PEERS = [
  h2(
    "bombs",
    /reset f0000000/,
    [],
    streams(1, (id) => join(request(id), coded(id, WHOLE, [w.GZIP], 65_535, bomb))),
  ),
  h2(
    "bombs in four layers",
    /reset f0000000/,
    [],
    streams(10, (id) => join(request(id), coded(id, WHOLE, Array(4).fill(w.GZIP), 65_535, fourLayerBomb))),
  ),
  h2("tiny frames that claim 64 KiB", /(reset|goaway) 3/, request(1), repeat(claim(1))),
  h2(
    "the same, a window a stream",
    /reset b|goaway/,
    [],
    streams(1, (id) => join(request(id), Array(120).fill(claim(id)))),
    { batches: 60 },
  ),
  h2(
    "contexts without end",
    /goaway b/,
    [],
    streams(100, (id) => join(request(id), coded(id, w.BEGIN, [w.GZIP], 1, openContext))),
  ),
  h2("a flood of SETTINGS", /closed/, [], repeat(join(w.offer(w.DEFLATE), w.offer(w.GZIP))), {
    isDeaf: true,
  }),
  h2("a flood of PING", /closed/, [], repeat(ping), { isDeaf: true }),
  h2("a flood of empty DATA", /closed/, request(1), repeat(w.data(1, ""))),
  h2(
    "a flood of resets",
    /goaway|closed/,
    [],
    streams(100, (id) => join(request(id), coded(id, w.BEGIN, [w.GZIP], 1, openContext), w.reset(id))),
  ),
  h2(
    "a flood of CONTINUATION",
    /closed/,
    w.frame(w.HEADERS, 0, 1, w.fieldBlock(TARGET)),
    repeat(w.frame(w.CONTINUATION, 0, 1)),
  ),
  h2(
    "a gzip name without end",
    /reset f0000000/,
    [request(1), coded(1, w.BEGIN, [w.GZIP], 1000, join(GZIP_WITH_NAME, "a".repeat(1000)))],
    repeat(coded(1, 0, [], 1000, "a".repeat(1000))),
    { batches: 20 },
  ),
  h2(
    "a few downloads, never read",
    /closed/,
    [
      w.settings([4, 2 ** 30]),
      w.offer(),
      w.credit(0, 2 ** 30),
      streams(9, (id) => request(id, w.END_STREAM, { plan: download }))(0),
    ],
    repeat(w.frame(0xee, 0, 0, Buffer.alloc(16_000))),
    { isDeaf: true },
  ),
  h2(
    "downloads without end, never read",
    /closed/,
    [w.settings([4, 2 ** 30]), w.credit(0, 2 ** 30)],
    streams(100, (id) => request(id, w.END_STREAM, { plan: download })),
    { isDeaf: true },
  ),
  h2(
    "bytes to keep, among zeros",
    /all taken/,
    [],
    (n) => {
      if (n === 0) return join(request(1), request(3, 0, drains));
      return n <= 80 ? times(100, () => join(claim(3), w.data(1, "x"))) : ping;
    },
    { isPatient: true, pause: 5 },
  ),
  h2(
    "a crowd that parks zeros",
    /all taken/,
    [],
    (n) => (n === 0 ? join(request(1), Array(120).fill(claim(1))) : ping),
    { isPatient: true, connections: 100, batches: 2, pause: 200 },
  ),
  h2(
    "proxy: uploads that never end",
    /all taken/,
    [],
    streams(1, (id) => (id < 1000 ? join(request(id, 0, drains), Array(14).fill(claim(id))) : ping)),
    // At a pace that the upstream keeps up with, so that `maxUnread` is not what stops it.
    { meetsProxy: true, isPatient: true, pause: 10 },
  ),
  h2(
    "zstd windows without end",
    /goaway b/,
    [],
    streams(10, (id) => join(request(id), w.context(id, [w.ZSTD], {}, { window: MIB })("x"))),
  ),
  h2(
    "shared history without end",
    /goaway b/,
    request(1),
    times(256, (slot) => wideContext(slot, MIB)),
  ),
  h2("shared zeros on a closed stream", /goaway b/, [request(1), w.reset(1)], repeat(sharedZeros(1))),
  h2(
    "shared contexts, begun and emptied",
    /all taken/,
    request(1, 0, drains),
    (n) => (n < 30 ? times(200, (slot) => join(wideContext(slot, 4 * MIB), emptySlot(slot))) : ping),
    { isPatient: true },
  ),
  h2(
    "a crowd that fills its shared history",
    /all taken|goaway/,
    request(1, 0, drains),
    (n) => (n < 128 ? sharedZeros(1, n) : ping),
    { isPatient: true, connections: 30 },
  ),
  h2("half a frame, then silence", /goaway b/, [request(1), claim(1).subarray(0, 40)]),
  h1("a bomb", /status 413/, bomb, bomb),
  h1("a bomb in four layers", /status 413/, fourLayerBomb, undefined, "gzip, gzip, gzip, gzip"),
  h1("a gzip name without end", /status 4\d\d/, GZIP_WITH_NAME, Buffer.alloc(32_768, "a")),
];
