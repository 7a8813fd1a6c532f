// The second implementation's zstd layer. It writes raw blocks, and has native zstd read ours.
import { xxhash64 } from "../fuzz/zstd/xxhash64.js";
import { nativeDecompress } from "../support/native-zstd.js";

const MAGIC = [0x28, 0xb5, 0x2f, 0xfd];
const HAS_CHECKSUM = 0x04;

function littleEndian(size, value) {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntLE(value, 0, size);
  return bytes;
}

const rawBlock = (bytes, isLast) =>
  Buffer.concat([littleEndian(3, bytes.length * 8 + Number(isLast)), bytes]);
const ending = (content) =>
  Buffer.concat([rawBlock(Buffer.alloc(0), true), littleEndian(4, xxhash64(content))]);

export function zstdWriter({ window = 32_768, hasChecksum = true } = {}) {
  let header = Buffer.from([...MAGIC, hasChecksum ? HAS_CHECKSUM : 0, (Math.log2(window) - 10) << 3]);
  let all = Buffer.alloc(0);
  return (bytes, finish) => {
    const parts = [header];
    header = Buffer.alloc(0);
    all = Buffer.concat([all, bytes]);
    for (let at = 0; at < bytes.length; at += window)
      parts.push(rawBlock(bytes.subarray(at, at + window), false));
    if (finish) parts.push(ending(all).subarray(0, hasChecksum ? 7 : 3));
    return Buffer.concat(parts);
  };
}

/** Native zstd takes only whole frames, so an open one is closed for it: that fails unless a block has just ended. */
export function zstdReader(dictionary) {
  let all = Buffer.alloc(0);
  let seen = 0;
  return (bytes, finish) => {
    all = Buffer.concat([all, bytes]);
    if (!(all[4] & HAS_CHECKSUM)) throw new Error("a zstd layer has no checksum");
    const frame = finish ? all : Buffer.concat([all, rawBlock(Buffer.alloc(0), true)]);
    if (!finish) frame[4] &= ~HAS_CHECKSUM;
    const fresh = nativeDecompress(frame, { dictionary }).subarray(seen);
    seen += fresh.length;
    return fresh;
  };
}

/** The Window_Size of a streamed frame. */
export function zstdWindow(start) {
  const base = 2 ** (10 + (start[5] >> 3));
  return base + (base / 8) * (start[5] & 7);
}
