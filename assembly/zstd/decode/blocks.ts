// The three kinds of block (RFC 8878, 3.1.1.2). Each is read into `block`, and then written in a step of its own.
import { BLOCK_HEADER_SIZE, BlockKind } from "../format";
import { huffmanCodeOf } from "./entropy";
import { appendBlock } from "./history";
import { literalsEnd, readLiterals } from "./literals";
import { block, LITERALS } from "./scratch";
import { readSequences } from "./sequences";
import { Status } from "./status";
import { entropyOf, Step, take, waitFor, ZstdStream } from "./stream";

export function readBlockHeader(stream: ZstdStream, available: u32): Status {
  if (available < BLOCK_HEADER_SIZE) return waitFor(stream, BLOCK_HEADER_SIZE);
  const header = load<u32>(take(stream, BLOCK_HEADER_SIZE)) & 0xffffff;
  const kind = <BlockKind>((header >> 1) & 3);
  if (kind > BlockKind.Compressed) return Status.ReservedBlockType;
  stream.isLastBlock = (header & 1) !== 0;
  stream.remaining = header >> 3;
  stream.step = Step.RawBytes + kind;
  return stream.remaining > stream.maxBlockSize ? Status.BlockTooLarge : Status.Proceed;
}

function setLiterals(stream: ZstdStream, literals: usize, count: u32): Status {
  block.literals = literals;
  block.literalCount = count;
  block.size = count;
  block.sequenceCount = 0;
  stream.remaining -= count;
  stream.step = Step.WriteBlock;
  return Status.Proceed;
}

/** A raw block is passed on as it arrives. */
export function readRawBytes(stream: ZstdStream, available: u32): Status {
  if (stream.remaining && !available) return waitFor(stream, 1);
  const length = min(available, stream.remaining);
  return setLiterals(stream, take(stream, length), length);
}

export function readRleByte(stream: ZstdStream, available: u32): Status {
  if (!available) return waitFor(stream, 1);
  memory.fill(LITERALS, load<u8>(take(stream, 1)), stream.remaining);
  return setLiterals(stream, LITERALS, stream.remaining);
}

export function readCompressedBlock(stream: ZstdStream, available: u32): Status {
  const length = stream.remaining;
  if (available < length) return waitFor(stream, length);
  const input = take(stream, length);
  const end = input + length;
  const entropy = entropyOf(stream);
  stream.remaining = 0;
  stream.step = Step.WriteBlock;
  const status = readLiterals(huffmanCodeOf(entropy), input, end, stream.maxBlockSize);
  return status === Status.Proceed ? readSequences(entropy, literalsEnd, end) : status;
}

export function writeBlock(stream: ZstdStream): Status {
  const status = appendBlock(stream);
  if (status !== Status.Proceed) return status;
  if (stream.remaining) stream.step = Step.RawBytes;
  else stream.step = stream.isLastBlock ? Step.Checksum : Step.BlockHeader;
  return status;
}
