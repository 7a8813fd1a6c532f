// A second implementation of the wire format, written from docs/protocol.md on node:zlib. It shares no code with
// src/, so that a mistake there cannot agree with itself.
import zlib from "node:zlib";
import { zstdReader, zstdWriter } from "./wire-zstd.js";

export const PREFACE = Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
export const [
  DATA,
  HEADERS,
  PRIORITY,
  RST_STREAM,
  SETTINGS,
  PUSH_PROMISE,
  PING,
  GOAWAY,
  WINDOW_UPDATE,
  CONTINUATION,
] = Array(10).keys();
export const [ENCODED_DATA, SHARED_DATA] = [0xf5, 0xf6];
export const [END_STREAM, ACK, BEGIN, FINISH, END_HEADERS, PADDED] = [1, 1, 2, 4, 4, 8];
export const [ACCEPT, MAX_CONTEXTS, SHARED_HISTORY] = [0xf005, 0xf006, 0xf007];
export const [DEFLATE, GZIP, ZSTD] = [2, 3, 4];
export const Code = {
  PROTOCOL_ERROR: 1,
  INTERNAL_ERROR: 2,
  FLOW_CONTROL_ERROR: 3,
  STREAM_CLOSED: 5,
  FRAME_SIZE_ERROR: 6,
  CANCEL: 8,
  ENHANCE_YOUR_CALM: 11,
  DATA_ENCODING_ERROR: 0xf0000000,
};

export const NOTHING = Buffer.alloc(0);
const TAIL = Buffer.from("0000ffff", "hex");

export function uint(size, value) {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntBE(value, 0, size);
  return bytes;
}

export function frame(type, flags, id, ...parts) {
  const payload = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([uint(3, payload.length), uint(1, type), uint(1, flags), uint(4, id), payload]);
}

export const ids = (...codings) => Buffer.from([...codings, 0, 0, 0, 0].slice(0, 4));
export const offer = (...codings) => settings([ACCEPT, ids(...codings).readUInt32BE()]);
export const settings = (...entries) =>
  frame(SETTINGS, 0, 0, ...entries.flatMap(([id, value]) => [uint(2, id), uint(4, value)]));
export const entriesOf = (payload) =>
  Array.from({ length: payload.length / 6 }, (_, n) => [
    payload.readUInt16BE(6 * n),
    payload.readUInt32BE(6 * n + 2),
  ]);
export const ack = () => frame(SETTINGS, ACK, 0);
export const data = (id, bytes, flags = 0) => frame(DATA, flags, id, bytes);
export const reset = (id, code = Code.CANCEL) => frame(RST_STREAM, 0, id, uint(4, code));
export const credit = (id, increment) => frame(WINDOW_UPDATE, 0, id, uint(4, increment));

/** HPACK's literal form, which needs no table. */
export function fieldBlock(fields) {
  const string = (text) => Buffer.concat([uint(1, text.length), Buffer.from(text)]);
  return Buffer.concat(
    Object.entries(fields).flatMap(([name, value]) => [uint(1, 0), string(name), string(value)]),
  );
}

export const headers = (id, flags = 0, fields = { a: "b" }) =>
  frame(HEADERS, END_HEADERS | flags, id, fieldBlock(fields));

/** Takes bytes in any pieces, and returns the frames that each completes. */
export function frameParser() {
  let rest = NOTHING;
  return (bytes) => {
    rest = Buffer.concat([rest, bytes]);
    if (rest.subarray(0, PREFACE.length).equals(PREFACE)) rest = rest.subarray(PREFACE.length);
    const frames = [];
    while (rest.length >= 9 && rest.length >= 9 + rest.readUIntBE(0, 3)) {
      const end = 9 + rest.readUIntBE(0, 3);
      frames.push({
        type: rest[3],
        flags: rest[4],
        id: rest.readUInt32BE(5),
        payload: rest.subarray(9, end),
      });
      rest = rest.subarray(end);
    }
    return frames;
  };
}

/** A private coding is deflate, unless its dictionary is given as `{ zstd: bytes }`. */
export const isZstd = (id, dictionary) => id === ZSTD || dictionary?.zstd !== undefined;

/** One layer. node:zlib has no synchronous stream, so each piece is deflated with the history as its dictionary. */
export function layerWriter(id, dictionary, zstdOptions) {
  if (isZstd(id, dictionary)) return zstdWriter(zstdOptions);
  const wrap = (bytes) => (id === GZIP ? zlib.gzipSync(bytes) : zlib.deflateSync(bytes, { dictionary }));
  let header = wrap(NOTHING).subarray(0, id === GZIP ? 10 : dictionary ? 6 : 2);
  let all = NOTHING;
  return (bytes, finish) => {
    const history = Buffer.concat([dictionary ?? NOTHING, all]).subarray(-32768);
    const finishFlush = finish ? zlib.constants.Z_FINISH : zlib.constants.Z_SYNC_FLUSH;
    const blocks = zlib.deflateRawSync(bytes, {
      finishFlush,
      dictionary: history.length ? history : undefined,
    });
    all = Buffer.concat([all, bytes]);
    const trailer = finish ? wrap(all).subarray(id === GZIP ? -8 : -4) : NOTHING;
    const output = Buffer.concat([header, finish ? blocks : blocks.subarray(0, -4), trailer]);
    header = NOTHING;
    return output;
  };
}

/** Returns a function that makes the next ENCODED_DATA frame of one context. */
export function context(streamId, codings = [GZIP], dictionaries = {}, zstdOptions = {}) {
  const layers = codings.map((id) => layerWriter(id, dictionaries[id], zstdOptions));
  let begin = BEGIN;
  return (message, flags = 0) => {
    const bytes = Buffer.from(message);
    const coded = layers.reduce((input, write) => write(input, flags & FINISH), bytes);
    const fields = [begin ? ids(...codings) : NOTHING, uint(2, bytes.length)];
    const result = frame(ENCODED_DATA, flags | begin, streamId, ...fields, coded);
    begin = 0;
    return result;
  };
}

/** One layer. It decodes all that it has been given again each time, and returns what is new. */
export function layerReader(id, dictionary) {
  if (isZstd(id, dictionary)) return zstdReader(dictionary?.zstd);
  let all = NOTHING;
  let seen = 0;
  return (bytes, finish) => {
    all = Buffer.concat([all, bytes, finish ? NOTHING : TAIL]);
    const finishFlush = finish ? zlib.constants.Z_FINISH : zlib.constants.Z_SYNC_FLUSH;
    const inflate = id === GZIP ? zlib.gunzipSync : zlib.inflateSync;
    const { buffer, engine } = inflate(all, { finishFlush, dictionary, info: true });
    demand(engine.bytesWritten === all.length, "bytes after the end");
    const fresh = buffer.subarray(seen);
    seen = buffer.length;
    return fresh;
  };
}

/** The body that these frames carry on one stream. Throws if they break a rule. */
export function bodyOf(frames, streamId, dictionaries = {}) {
  const pieces = [];
  let layers;
  for (const { type, flags, payload } of frames.filter(({ id }) => id === streamId)) {
    if (type === DATA)
      pieces.push(flags & PADDED ? payload.subarray(1, payload.length - payload[0]) : payload);
    if (type === ENCODED_DATA) {
      demand(!(flags & BEGIN) === Boolean(layers), "BEGIN out of turn");
      const codings = flags & BEGIN ? [...payload.subarray(0, 4)].filter(Boolean) : undefined;
      layers ??= codings.map((id) => layerReader(id, dictionaries[id]));
      const length = payload.readUInt16BE(codings ? 4 : 0);
      demand(length > 0 || (flags & (BEGIN | FINISH)) === FINISH, "an empty frame");
      const undo = (input, read) => {
        demand(input.length <= length + 1024, "over the bound");
        return read(input, flags & FINISH);
      };
      pieces.push(layers.reduceRight(undo, payload.subarray(codings ? 6 : 2)));
      demand(pieces.at(-1).length === length, "another length than declared");
      if (flags & FINISH) layers = undefined;
    }
    const ends = [DATA, HEADERS, ENCODED_DATA].includes(type) && flags & END_STREAM;
    demand(!(ends && layers), "the stream ended with a context open");
  }
  return Buffer.concat(pieces);
}

export function demand(holds, fault) {
  if (!holds) throw new Error(fault);
}
