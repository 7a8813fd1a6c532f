// The stream's header, and the meta-blocks' (RFC 7932 section 9). Also the two kinds of meta-block without commands.
import { maxTableSize } from "../../prefix-tables";
import { setWord } from "../../words";
import { COMMAND_SYMBOLS, LITERAL_SYMBOLS, MIN_WINDOW_LOG, WINDOW_GAP } from "../format";
import { isPastEnd, skipPadding, takeBits } from "./bits";
import { useBlockType } from "./blocks";
import { NO_CODE, readCode } from "./codes";
import { resolveMap } from "./context-map";
import { advance, makeRoom, writable } from "./history";
import { literalMeanings } from "./literals";
import {
  COMMAND_ROOT_BITS,
  categoryOf,
  hasTableRoom,
  Kind,
  machine,
  proceedTo,
  ROOT_BITS,
  Step,
  takeTableRoom,
} from "./machine";
import {
  COMMAND_MEANINGS,
  DISTANCE_MEANINGS,
  distanceSymbolCount,
  MAX_DISTANCE_SYMBOLS,
  useDistanceParameters,
} from "./meanings";
import { Status } from "./status";

function takeWindowLog(): u32 {
  if (!takeBits(1)) return 16;
  const large = takeBits(3);
  if (large) return 17 + large;
  const small = takeBits(3);
  return small ? 8 + small : 17;
}

export function readStreamHeader(): Status {
  const windowLog = takeWindowLog();
  if (isPastEnd()) return Status.NeedsInput;
  if (windowLog < MIN_WINDOW_LOG) return Status.BadWindow;
  machine.maxDistance = (1 << windowLog) - WINDOW_GAP;
  return proceedTo(Step.BlockHeader);
}

export function endBlock(): Status {
  if (!machine.isLastBlock) return proceedTo(Step.BlockHeader);
  return skipPadding() ? proceedTo(Step.End) : Status.BadPadding;
}

/** A length of `digits` digits. Returns 0 if it has more than `least` of them and the top one is zero. */
function takeLength(digits: u32, digitBits: u32, least: u32): u32 {
  const value = takeBits(digits * digitBits);
  return digits > least && value >> ((digits - 1) * digitBits) === 0 ? 0 : value + 1;
}

function readMetadataHeader(): Status {
  if (takeBits(1)) return Status.BadBlockHeader;
  const bytes = takeBits(2);
  machine.remaining = bytes ? takeLength(bytes, 8, 1) : 0;
  if (bytes && !machine.remaining) return Status.BadBlockHeader;
  if (!skipPadding()) return Status.BadPadding;
  return isPastEnd() ? Status.NeedsInput : proceedTo(Step.Metadata);
}

const METADATA_NIBBLES: u32 = 7;

export function readBlockHeader(): Status {
  machine.isLastBlock = takeBits(1) !== 0;
  if (machine.isLastBlock && takeBits(1)) return isPastEnd() ? Status.NeedsInput : endBlock();
  const nibbles = takeBits(2) + 4;
  if (nibbles === METADATA_NIBBLES) return readMetadataHeader();
  machine.remaining = takeLength(nibbles, 4, 4);
  if (!machine.remaining) return Status.BadBlockHeader;
  const isStored = !machine.isLastBlock && takeBits(1) !== 0;
  if (isStored && !skipPadding()) return Status.BadPadding;
  if (isPastEnd()) return Status.NeedsInput;

  // Encoders declare a large window whatever the content, so it is the history in use that the limit bounds.
  machine.declared += <f64>machine.remaining;
  if (min(machine.declared, <f64>machine.maxDistance) > machine.maxWindowSize) return Status.WindowTooLarge;
  machine.blockLength = machine.remaining;
  machine.tablesUsed = 0;
  machine.kind = Kind.Literal;
  return proceedTo(isStored ? Step.StoredBytes : Step.BlockTypes);
}

/** @inline */
function bytesAvailable(): u32 {
  return (machine.inputEnd - machine.position) >> 3;
}

export function skipMetadata(): Status {
  if (!machine.remaining) return endBlock();
  const length = min(machine.remaining, bytesAvailable());
  machine.position += length << 3;
  machine.remaining -= length;
  return length ? Status.Proceed : Status.NeedsInput;
}

export function readStoredBytes(): Status {
  if (!machine.remaining) return endBlock();
  if (!bytesAvailable()) return Status.NeedsInput;
  const status = makeRoom();
  if (status !== Status.Proceed) return status;
  const length = min(writable(), bytesAvailable());
  memory.copy(machine.output, machine.position >> 3, length);
  machine.position += length << 3;
  advance(length);
  return Status.Proceed;
}

/** Reads the parameters of the distances, and the context modes. */
export function readParameters(): Status {
  const typeCount = categoryOf(Kind.Literal).typeCount;
  const commands = categoryOf(Kind.Command);
  if (!hasTableRoom(typeCount + 4 * commands.typeCount + 32)) return Status.NeedsTables;
  machine.postfixBits = takeBits(2);
  machine.directDistances = takeBits(4) << machine.postfixBits;
  machine.contextModes = takeTableRoom(typeCount);
  for (let type: u32 = 0; type < typeCount; type++) {
    store<u8>(machine.tables + machine.contextModes + type, takeBits(2));
  }
  if (isPastEnd()) return Status.NeedsInput;
  commands.codeCount = commands.typeCount;
  commands.codes = takeTableRoom(4 * commands.codeCount);
  machine.kind = Kind.Literal;
  return proceedTo(Step.MapHeader);
}

/** @inline */
function maxTableSizeOf(kind: Kind): u32 {
  if (kind === Kind.Literal) return maxTableSize(LITERAL_SYMBOLS, ROOT_BITS);
  if (kind === Kind.Command) return maxTableSize(COMMAND_SYMBOLS, COMMAND_ROOT_BITS);
  return maxTableSize(MAX_DISTANCE_SYMBOLS, ROOT_BITS);
}

function readCodeOf(kind: Kind): u32 {
  if (kind === Kind.Literal) return readCode(LITERAL_SYMBOLS, ROOT_BITS, literalMeanings());
  if (kind === Kind.Command) return readCode(COMMAND_SYMBOLS, COMMAND_ROOT_BITS, COMMAND_MEANINGS);
  useDistanceParameters();
  return readCode(distanceSymbolCount(), ROOT_BITS, DISTANCE_MEANINGS);
}

/** Fills the memory that all streams share with what this one's commands need. */
export function useCodes(): void {
  useDistanceParameters();
  for (let kind = Kind.Literal; kind <= Kind.Distance; kind++) useBlockType(kind);
}

/** Reads one of the prefix codes with which the header ends. */
export function readNextCode(): Status {
  const category = categoryOf(machine.kind);
  if (!hasTableRoom(maxTableSizeOf(machine.kind))) return Status.NeedsTables;
  const place = readCodeOf(machine.kind);
  if (isPastEnd()) return Status.NeedsInput;
  if (place === NO_CODE) return Status.BadCode;
  setWord(machine.tables + category.codes, machine.index++, place);
  if (machine.index < category.codeCount) return Status.Proceed;
  machine.index = 0;
  if (machine.kind++ < Kind.Distance) return Status.Proceed;
  resolveMap(Kind.Literal);
  resolveMap(Kind.Distance);
  useCodes();
  return proceedTo(Step.Command);
}
