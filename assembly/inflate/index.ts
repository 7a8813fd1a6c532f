// The inflater is a state machine that can stop at any byte, and go on in a later call. Each step reads one thing,
// such as a header field or a run of symbols, or takes nothing and says what it lacks.
import { emptyChecksum } from "../checksum/index";
import { Format, MAX_MATCH } from "../format";
import { hasBits } from "./bits";
import * as blocks from "./blocks";
import { claimMachine, resume } from "./context";
import * as gzip from "./gzip";
import {
  checkOutput,
  historyLength,
  INFLATE_INPUT,
  MACHINE,
  MACHINE_SIZE,
  machine,
  SLIDE_AFTER,
  Step,
  setHistory,
  WINDOW,
} from "./machine";
import { Status } from "./status";
import * as zlib from "./zlib";

/** The output limit is checked once a round, and a round can write a literal and a match. */
const MAX_OVERSHOOT: u32 = MAX_MATCH + 1;
/** Output is checksummed while it is still in the cache. */
const CHECK_AFTER: u32 = 32768;

/** Starts a stream in `context`. The last `dictionaryLength` bytes of its dictionary are at INFLATE_INPUT. */
export function inflateOpen(
  context: usize,
  format: Format,
  dictionaryLength: u32,
  dictionaryId: u32,
  isMultiMember: bool,
  maxHeaderLength: u32,
): void {
  claimMachine(context);
  memory.fill(MACHINE, 0, MACHINE_SIZE);
  setHistory(INFLATE_INPUT, dictionaryLength);
  machine.format = format;
  machine.checksum = emptyChecksum(format);
  machine.hasDictionary = dictionaryLength > 0;
  machine.dictionaryId = dictionaryId;
  machine.isMultiMember = isMultiMember;
  machine.maxHeaderLength = maxHeaderLength;
  if (format === Format.Gzip) machine.step = Step.GzipMagic;
  else machine.step = format === Format.Zlib ? Step.ZlibHeader : Step.BlockHeader;
}

function takeStep(): Status {
  switch (machine.step) {
    case Step.GzipMagic:
      return gzip.readGzipMagic();
    case Step.GzipMethodAndFlags:
      return gzip.readGzipMethodAndFlags();
    case Step.GzipSkip:
      return gzip.skipGzipBytes();
    case Step.GzipOptionalField:
      return gzip.readGzipOptionalField();
    case Step.GzipText:
      return gzip.skipGzipText();
    case Step.GzipChecksum:
      return gzip.readGzipChecksum();
    case Step.GzipLength:
      return gzip.readGzipLength();
    case Step.GzipNextMember:
      return gzip.readGzipNextMember();
    case Step.GzipPadding:
      return gzip.skipGzipPadding();
    case Step.ZlibHeader:
      return zlib.readZlibHeader();
    case Step.ZlibDictionaryId:
      return zlib.readZlibDictionaryId();
    case Step.ZlibChecksum:
      return zlib.readZlibChecksum();
    case Step.BlockHeader:
      return blocks.readBlockHeader();
    case Step.StoredLength:
      return blocks.readStoredLength();
    case Step.StoredBytes:
      return blocks.readStoredBytes();
    case Step.CodeCounts:
      return blocks.readCodeCounts();
    case Step.PrecodeLengths:
      return blocks.readPrecodeLengths();
    case Step.CodeLengths:
      return blocks.readCodeLengths();
    case Step.Symbols:
      return blocks.readSymbols();
    default:
      return hasBits(8) ? Status.TrailingData : Status.Complete;
  }
}

/**
 * Decodes `length` bytes at INFLATE_INPUT into at most `room` bytes; `room` is from 512 to INFLATE_OUTPUT_SIZE.
 * The first three words at MACHINE then say what was read and written, also after an error.
 */
export function inflate(context: usize, length: u32, room: u32): Status {
  resume(context);
  if (machine.output > WINDOW + SLIDE_AFTER) setHistory(machine.output - historyLength(), historyLength());
  machine.input = INFLATE_INPUT;
  machine.inputEnd = INFLATE_INPUT + length;
  machine.outputStart = machine.output;
  machine.unchecked = machine.output;
  machine.outputLimit = machine.output + room - MAX_OVERSHOOT;

  let status: Status;
  do {
    status = takeStep();
    if (machine.output - machine.unchecked >= CHECK_AFTER) checkOutput();
  } while (status === Status.Proceed);
  checkOutput();
  return status;
}
