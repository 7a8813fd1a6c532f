// What surrounds the blocks: frame headers, skippable frames and checksums (RFC 8878, 3.1).
import {
  FRAME_MAGIC,
  HAS_CHECKSUM,
  MAX_BLOCK_SIZE,
  MIN_WINDOW_LOG,
  RESERVED_FLAG,
  SINGLE_SEGMENT,
  SKIPPABLE_MAGIC,
} from "../format";
import { xxhashDigest, xxhashReset } from "../xxhash64";
import { DICTIONARY_ENTROPY, PreparedDictionary } from "./dictionary";
import { ENTROPY_SIZE, resetEntropy } from "./entropy";
import { INPUT } from "./scratch";
import { Status } from "./status";
import { entropyOf, hashOf, LARGEST_WINDOW, Step, take, UNKNOWN_SIZE, waitFor, ZstdStream } from "./stream";

const MAGIC_SIZE: u32 = 4;
const SKIPPABLE_HEADER_SIZE: u32 = 8;
const CHECKSUM_SIZE: u32 = 4;

/** A little-endian number of up to eight bytes. @inline */
function numberAt(address: usize, size: u32): u64 {
  return size ? load<u64>(address) & (u64.MAX_VALUE >> (64 - (size << 3))) : 0;
}

/** Compares as much of a magic number as is there, so that a few stray bytes do not pass for a frame cut short. @inline */
function differences(header: usize, available: u32, magic: u32): u32 {
  return (load<u32>(header) ^ magic) & (available < MAGIC_SIZE ? (1 << (available << 3)) - 1 : u32.MAX_VALUE);
}

/** @inline */
function descriptorOf(header: usize): u32 {
  return load<u8>(header, MAGIC_SIZE);
}

/** @inline */
function dictionaryIdBytes(descriptor: u32): u32 {
  return (1 << (descriptor & 3)) >> 1;
}

/** @inline */
function contentSizeBytes(descriptor: u32): u32 {
  return descriptor >> 6 ? 1 << (descriptor >> 6) : u32((descriptor & SINGLE_SEGMENT) !== 0);
}

function headerSizeOf(header: usize): u32 {
  const descriptor = descriptorOf(header);
  return (
    MAGIC_SIZE +
    1 +
    u32(!(descriptor & SINGLE_SEGMENT)) +
    dictionaryIdBytes(descriptor) +
    contentSizeBytes(descriptor)
  );
}

function contentSizeOf(header: usize): u64 {
  const size = contentSizeBytes(descriptorOf(header));
  if (!size) return UNKNOWN_SIZE;
  // A size that is declared must not pass for an unknown one. Neither can be reached.
  return min(numberAt(header + headerSizeOf(header) - size, size), UNKNOWN_SIZE - 1) + (size === 2 ? 256 : 0);
}

function windowSizeOf(header: usize): u64 {
  if (descriptorOf(header) & SINGLE_SEGMENT) return contentSizeOf(header);
  const window = <u64>load<u8>(header, MAGIC_SIZE + 1);
  return (8 + (window & 7)) << ((window >> 3) + MIN_WINDOW_LOG - 3);
}

/** The Window_Size of the frame at the start of the input, -1 if its header is cut short, or -2 if it is no frame. */
export function zstdWindowSize(length: u32): f64 {
  if (differences(INPUT, length, FRAME_MAGIC)) return -2;
  return length < headerSizeOf(INPUT) ? -1 : <f64>windowSizeOf(INPUT);
}

function beginFrame(stream: ZstdStream, header: usize, headerEnd: usize): Status {
  const descriptor = descriptorOf(header);
  if (descriptor & RESERVED_FLAG) return Status.ReservedFlag;
  if (stream.needsChecksum && !(descriptor & HAS_CHECKSUM)) return Status.NoChecksum;
  const windowSize = windowSizeOf(header);
  if (<f64>windowSize > stream.maxWindowSize) return Status.WindowTooLarge;

  const dictionary = stream.dictionary;
  const idSize = dictionaryIdBytes(descriptor);
  const id = <u32>numberAt(headerEnd - contentSizeBytes(descriptor) - idSize, idSize);
  if (id && !dictionary) return Status.DictionaryMissing;
  if (id && id !== changetype<PreparedDictionary>(dictionary).id) return Status.DictionaryMismatch;
  if (dictionary) memory.copy(entropyOf(stream), dictionary + DICTIONARY_ENTROPY, ENTROPY_SIZE);
  else resetEntropy(entropyOf(stream));

  xxhashReset(hashOf(stream));
  stream.hasChecksum = (descriptor & HAS_CHECKSUM) !== 0;
  stream.contentSize = contentSizeOf(header);
  stream.sizeHint = <u32>min<u64>(stream.contentSize, u32.MAX_VALUE);
  stream.windowSize = <u32>min<u64>(windowSize, LARGEST_WINDOW);
  stream.maxBlockSize = min(stream.windowSize, MAX_BLOCK_SIZE);
  stream.decoded = 0;
  stream.start = stream.output;
  stream.wrappedAt = 0;
  stream.step = Step.BlockHeader;
  return Status.Proceed;
}

export function readFrameHeader(stream: ZstdStream, available: u32): Status {
  const isFirst = stream.step === Step.FirstFrame;
  if (available && !isFirst && !stream.isMultiFrame) return Status.TrailingData;
  const header = INPUT + stream.consumed;
  const isFrame = !differences(header, available, FRAME_MAGIC);
  const isSkippable = !(differences(header, available, SKIPPABLE_MAGIC) & ~15);
  if (!isFrame && isSkippable && stream.needsChecksum) return Status.NoChecksum;
  if (!isFrame && !isSkippable) return isFirst ? Status.NotZstd : Status.TrailingData;
  if (available <= MAGIC_SIZE) return waitFor(stream, available + 1);

  const size = isFrame ? headerSizeOf(header) : SKIPPABLE_HEADER_SIZE;
  if (available < size) return waitFor(stream, size);
  take(stream, size);
  if (isFrame) return beginFrame(stream, header, header + size);
  stream.remaining = load<u32>(header, MAGIC_SIZE);
  stream.step = Step.SkippedBytes;
  return Status.Proceed;
}

export function skipBytes(stream: ZstdStream, available: u32): Status {
  const length = min(available, stream.remaining);
  take(stream, length);
  stream.remaining -= length;
  if (stream.remaining) return waitFor(stream, 1);
  // Where one frame is all that may come, it is still to come.
  stream.step = stream.isMultiFrame ? Step.NextFrame : Step.FirstFrame;
  return Status.Proceed;
}

export function endFrame(stream: ZstdStream, available: u32): Status {
  if (stream.contentSize !== UNKNOWN_SIZE && stream.contentSize !== stream.decoded) return Status.Length;
  if (stream.hasChecksum) {
    if (available < CHECKSUM_SIZE) return waitFor(stream, CHECKSUM_SIZE);
    if (load<u32>(take(stream, CHECKSUM_SIZE)) !== xxhashDigest(hashOf(stream))) return Status.Checksum;
  }
  stream.step = Step.NextFrame;
  return Status.Proceed;
}
