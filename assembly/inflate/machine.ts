// There is one inflater, at a fixed address, so that its hot loop spends no register on finding its tables.
// A stream is a saved copy of this state and its history: see context.ts.
import { updateChecksum } from "../checksum/index";
import { ALL_SLOTS, Format, WINDOW_SIZE } from "../format";
import { Status } from "./status";

/** Large enough that most bodies are decoded in one call, and so copied out only once. */
export const INFLATE_INPUT_SIZE: u32 = 1 << 20;
export const INFLATE_OUTPUT_SIZE: u32 = 4 << 20;
/** History is moved back to the front once output passes this, which keeps a stream within the caches. */
export const SLIDE_AFTER: u32 = 128 << 10;
/** Room for a last match, and for the vectors that copies and checksums run over by. */
const MARGIN: u32 = 512;

export const INFLATE_INPUT = memory.data(INFLATE_INPUT_SIZE + MARGIN, 64);
export const WINDOW = memory.data(SLIDE_AFTER + INFLATE_OUTPUT_SIZE + MARGIN, 64);

/** What the inflater reads next. It can stop, and resume, before any of these. */
export enum Step {
  GzipMagic,
  GzipMethodAndFlags,
  GzipSkip,
  GzipOptionalField,
  GzipText,
  GzipChecksum,
  GzipLength,
  GzipNextMember,
  GzipPadding,
  ZlibHeader,
  ZlibDictionaryId,
  ZlibChecksum,
  BlockHeader,
  StoredLength,
  StoredBytes,
  CodeCounts,
  PrecodeLengths,
  CodeLengths,
  Symbols,
  End,
}

@unmanaged
export class Machine {
  /** Where the last call stopped in its input, and what it wrote. The host reads these three words. */
  input: usize;
  outputStart: usize;
  output: usize;

  inputEnd: usize;
  outputLimit: usize;
  /** Where the fast loop must stop. */
  fastInputLimit: usize;
  fastOutputLimit: usize;
  /** No match may reach before this: what lies there belongs to another stream. */
  historyStart: usize;
  /** Output from here on is not yet in `checksum` and `length`. */
  unchecked: usize;

  /** Input that is read but not yet used, from the lowest bit. The bits above `bitCount` are zero. */
  bits: u64;
  bitCount: u32;

  step: Step;
  format: Format;
  checksum: u32;
  /** Modulo 2^32, as gzip stores it. */
  length: u32;
  /** Bytes left of a stored block or of a skipped header field. */
  remaining: u32;

  isFinalBlock: bool;
  usesFixedCodes: bool;
  litlenCount: u32;
  distanceCount: u32;
  precodeCount: u32;
  lengthsRead: u32;

  hasDictionary: bool;
  dictionaryId: u32;

  isMultiMember: bool;
  isLaterMember: bool;
  pendingFields: u32;
  headerCrc: u32;
  headerLength: u32;
  maxHeaderLength: u32;
}

const FIELDS_SIZE: u32 = (<u32>offsetof<Machine>() + 15) & ~15;
/** The fields, the block's code lengths, and the precode's. Decoding tables are rebuilt from these. */
export const MACHINE_SIZE: u32 = FIELDS_SIZE + ALL_SLOTS + 32;
export const MACHINE = memory.data(MACHINE_SIZE, 16);
export const CODE_LENGTHS = MACHINE + FIELDS_SIZE;
export const PRECODE_LENGTHS = CODE_LENGTHS + ALL_SLOTS;

export const machine = changetype<Machine>(MACHINE);

export function historyLength(): u32 {
  return min(WINDOW_SIZE, <u32>(machine.output - machine.historyStart));
}

/** Moves `length` bytes to the front of the window, as all the history that there is. */
export function setHistory(source: usize, length: u32): void {
  memory.copy(WINDOW, source, length);
  machine.historyStart = WINDOW;
  machine.output = WINDOW + length;
}

/** @inline */
export function proceedTo(step: Step): Status {
  machine.step = step;
  return Status.Proceed;
}

/** Brings `checksum` and `length` up to date with the output. */
export function checkOutput(): void {
  const length = <u32>(machine.output - machine.unchecked);
  machine.checksum = updateChecksum(machine.format, machine.checksum, machine.unchecked, length);
  machine.length += length;
  machine.unchecked = machine.output;
}
