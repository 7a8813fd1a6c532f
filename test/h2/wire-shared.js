// The second implementation's shared contexts, from docs/protocol.md.
import zlib from "node:zlib";
import * as w from "./wire.js";
import { zstdWindow } from "./wire-zstd.js";

const crc32 = (bytes) => Buffer.from(zlib.gzipSync(bytes).subarray(-8, -4)).reverse();

export const emptySlot = (slot) => w.frame(w.SHARED_DATA, 0, 0, [slot]);

/** An offer of these codings, and of so many bytes of shared history. */
export const sharingOffer = (history, ...codings) =>
  w.settings([w.ACCEPT, w.ids(...codings).readUInt32BE()], [w.SHARED_HISTORY, history]);

/** Returns a function that makes the next SHARED_DATA frame of one context. */
export function sharedContext(slot, coding = w.DEFLATE, options = {}) {
  const write = w.layerWriter(coding, options.dictionary, options);
  let begin = w.BEGIN;
  return (streamId, message, flags = 0) => {
    const bytes = Buffer.from(message);
    const fields = [[slot], begin ? [coding] : [], w.uint(2, bytes.length), crc32(bytes)];
    const result = w.frame(w.SHARED_DATA, flags | begin, streamId, ...fields, write(bytes, options.ends));
    begin = 0;
    return result;
  };
}

/** One direction's receiver. It turns SHARED_DATA into DATA, and throws if a frame breaks a rule. */
export class SharedReader {
  slots = new Map();

  constructor(limit, dictionaries = {}) {
    this.limit = limit;
    this.dictionaries = dictionaries;
  }

  get history() {
    return [...this.slots.values()].reduce((sum, { window }) => sum + window, 0);
  }

  read(frames) {
    return frames.flatMap((frame) => (frame.type === w.SHARED_DATA ? this.#decode(frame) : frame));
  }

  #decode({ flags, id, payload }) {
    const slot = payload[0];
    if (id === 0) {
      w.demand(payload.length === 1 && this.slots.delete(slot), "an empty slot is emptied");
      return [];
    }
    const fields = payload.subarray(flags & w.BEGIN ? 2 : 1);
    const coded = fields.subarray(6);
    if (flags & w.BEGIN) {
      const dictionary = this.dictionaries[payload[1]];
      const window = w.isZstd(payload[1], dictionary) ? Math.max(32_768, zstdWindow(coded)) : 32_768;
      this.slots.set(slot, { window, read: w.layerReader(payload[1], dictionary) });
      w.demand(this.history <= this.limit, "more history than the limit");
    }
    const bytes = this.slots.get(slot).read(coded, false);
    w.demand(bytes.length > 0 && bytes.length === fields.readUInt16BE(), "another length than declared");
    w.demand(coded.length <= bytes.length + 1024, "over the bound");
    w.demand(crc32(bytes).equals(fields.subarray(2, 6)), "a wrong Check");
    return { type: w.DATA, flags: flags & w.END_STREAM, id, payload: bytes };
  }
}
