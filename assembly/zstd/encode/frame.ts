// A frame's header (RFC 8878, 3.1.1.1).
import { FRAME_MAGIC, HAS_CHECKSUM, MIN_WINDOW_LOG, SINGLE_SEGMENT } from "../format";
import { ZstdStream } from "./stream";

/** A size in two bytes counts from here. */
const TWO_BYTE_SIZES: i64 = 256;

/** A window is a power of two, and up to seven eighths of that more. @inline */
function windowDescriptor(window: u32): u32 {
  const log = 31 - clz(window);
  return ((log - MIN_WINDOW_LOG) << 3) | ((window >> (log - 3)) & 7);
}

/** Returns the header's end. */
export function putFrameHeader(start: usize, stream: ZstdStream): usize {
  const size = stream.contentSize;
  const isSingleSegment = size >= 0 && size <= <i64>stream.window;
  let descriptor = HAS_CHECKSUM;
  let output = start + 5;
  if (isSingleSegment) descriptor |= SINGLE_SEGMENT;
  else store<u8>(output++, windowDescriptor(stream.window));
  if (stream.dictionaryId) {
    descriptor |= 3;
    store<u32>(output, stream.dictionaryId);
    output += 4;
  }
  if (size >= 0) {
    const sizeLog = u32(size >= TWO_BYTE_SIZES) + u32(size >= TWO_BYTE_SIZES + 0x10000) + u32(size >> 32 > 0);
    descriptor |= sizeLog << 6;
    store<u64>(output, sizeLog === 1 ? size - TWO_BYTE_SIZES : size);
    output += 1 << sizeLog;
  }
  store<u32>(start, FRAME_MAGIC);
  store<u8>(start, descriptor, 4);
  return output;
}
