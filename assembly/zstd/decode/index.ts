// The zstd decoder (RFC 8878). src/codec/zstd/decoder.ts drives it.
//
// It takes each header and each compressed block whole, or says how many bytes it needs; the host holds on to a
// part until the rest arrives. It writes straight to the stream's history, from which the host copies the output.
import * as blocks from "./blocks";
import * as frames from "./frames";
import { Status } from "./status";
import { historyOf, STREAM_SIZE, Step, ZstdStream } from "./stream";
import { prepareTables } from "./tables";

export {
  DICTIONARY_BYTES as ZSTD_DICTIONARY_BYTES,
  DICTIONARY_OVERHEAD as ZSTD_DICTIONARY_OVERHEAD,
  zstdPrepareDictionary,
} from "./dictionary";
export { zstdWindowSize } from "./frames";
export { zstdDecoderSize } from "./history";
export { INPUT as ZSTD_DECODER_INPUT } from "./scratch";

/** The range for inputs that are decompressed whole. Most fit in it, and so are copied out in one piece. */
export const ZSTD_DECODER_WHOLE_SIZE: u32 = STREAM_SIZE + (4 << 20);
export const ZSTD_DECODER_WHOLE = memory.data(ZSTD_DECODER_WHOLE_SIZE, 64);

let isPrepared = false;

/** Starts a stream in a range of `zstdDecoderSize(0)` bytes or more. `dictionary` is a prepared one, or 0. */
export function zstdDecoderOpen(
  address: usize,
  dictionary: usize,
  maxWindowSize: f64,
  isMultiFrame: bool,
  needsChecksum: bool,
): void {
  if (!isPrepared) prepareTables();
  isPrepared = true;
  const stream = changetype<ZstdStream>(address);
  stream.step = Step.FirstFrame;
  stream.outputStart = 0;
  stream.output = 0;
  stream.needsChecksum = needsChecksum;
  stream.dictionary = dictionary;
  stream.maxWindowSize = maxWindowSize;
  stream.isMultiFrame = isMultiFrame;
}

/** @inline */
function takeStep(stream: ZstdStream, available: u32): Status {
  switch (stream.step) {
    case Step.BlockHeader:
      return blocks.readBlockHeader(stream, available);
    case Step.RawBytes:
      return blocks.readRawBytes(stream, available);
    case Step.RleByte:
      return blocks.readRleByte(stream, available);
    case Step.CompressedBlock:
      return blocks.readCompressedBlock(stream, available);
    case Step.WriteBlock:
      return blocks.writeBlock(stream);
    case Step.Checksum:
      return frames.endFrame(stream, available);
    case Step.SkippedBytes:
      return frames.skipBytes(stream, available);
    default:
      return frames.readFrameHeader(stream, available);
  }
}

/**
 * Decodes the input from `consumed` up to `length`, for the stream in a range of `size` bytes.
 * It begins no further block once `room` bytes of output wait for the host.
 */
export function zstdDecode(address: usize, size: u32, consumed: u32, length: u32, room: u32): Status {
  const stream = changetype<ZstdStream>(address);
  stream.capacity = size - STREAM_SIZE;
  stream.consumed = consumed;
  let status: Status;
  do {
    const available = length - stream.consumed;
    const isFull = stream.output - stream.outputStart >= room;
    if (isFull && available && stream.step <= Step.RawBytes) return Status.OutputFull;
    status = takeStep(stream, available);
  } while (status === Status.Proceed);
  return status;
}

/** Returns the address of the output that waits, which from now on counts as taken. */
export function zstdTakeOutput(address: usize): usize {
  const stream = changetype<ZstdStream>(address);
  const start = stream.outputStart;
  stream.outputStart = stream.output;
  return historyOf(stream) + start;
}
