// A client opens with the preface and a SETTINGS frame, and one that has the extension says so there.
import { FrameReader } from "./frame-reader.js";
import { DEFAULT_MAX_FRAME_SIZE, PREFACE } from "./frames.js";
import { isWellFormedSettings, readSettings, Setting } from "./settings.js";
import { startsRead } from "./slice.js";

/** A client that breaks the protocol counts as stock, so that the HTTP/2 stack reports its own error. */
export type ClientKind = "stock" | "hopzip";

/** The returned function takes a connection's first chunks, and answers once it knows the client. */
export function createPrefaceReader(): (chunk: Uint8Array) => ClientKind | undefined {
  const reader = new FrameReader();
  let awaitsPreface = true;
  return (chunk) => {
    reader.push(chunk);
    if (awaitsPreface) {
      const seen = reader.peek(PREFACE.length);
      if (seen.some((byte, index) => byte !== PREFACE[index])) return "stock";
      if (seen.length < PREFACE.length) return undefined;
      reader.skip(seen.length);
      awaitsPreface = false;
    }
    if (!reader.readHeader()) return undefined;
    if (!isWellFormedSettings(reader) || reader.length > DEFAULT_MAX_FRAME_SIZE) return "stock";
    if (!reader.readPayload()) return undefined;
    return readSettings(reader).some(([id]) => id === Setting.ACCEPT_DATA_ENCODING) ? "hopzip" : "stock";
  };
}

/** Cuts a stock client's first bytes where a hop would end a slice. */
export function* slicesOfOpening(opening: Uint8Array): Generator<Uint8Array> {
  const frames = new FrameReader();
  frames.push(opening.subarray(PREFACE.length));
  let start = 0;
  // Frames are followed only within these bytes, since the reader would set memory aside for the rest.
  for (; frames.readHeader() && frames.length <= frames.queued && frames.readPayload(); frames.skip()) {
    if (!startsRead(frames)) continue;
    yield opening.subarray(start, PREFACE.length + frames.start);
    start = PREFACE.length + frames.start;
  }
  if (start < opening.length) yield opening.subarray(start);
}
