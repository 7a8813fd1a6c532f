// Block headers and stored blocks (RFC 1951 sections 3.2.3, 3.2.4 and 3.2.7).
import {
  ALL_SLOTS,
  BlockType,
  DISTANCE_SYMBOLS,
  END_OF_BLOCK,
  FIRST_LENGTH_SYMBOL,
  FIXED_CODE_LENGTHS,
  Format,
  LITLEN_SLOTS,
  LITLEN_SYMBOLS,
  PRECODE_ORDER,
  PRECODE_SYMBOLS,
  REPEAT_PREVIOUS,
  repeatBase,
} from "../format";
import { alignToByte, dropBits, hasBits, takeBits } from "./bits";
import { CODE_LENGTHS, machine, PRECODE_LENGTHS, proceedTo, Step } from "./machine";
import { Status } from "./status";
import { decodeSymbols } from "./symbols";
import { baseOf, bitsOf, buildPrecodeTable, buildTables, extraOf, INDEX_SHIFT, precodeEntry } from "./tables";

export function readBlockHeader(): Status {
  if (!hasBits(3)) return Status.NeedsInput;
  machine.isFinalBlock = takeBits(1) !== 0;
  const type = <i32>takeBits(2);
  machine.usesFixedCodes = type === BlockType.Fixed;
  if (type === BlockType.Dynamic) return proceedTo(Step.CodeCounts);
  if (type === BlockType.Fixed) {
    buildTables(FIXED_CODE_LENGTHS);
    return proceedTo(Step.Symbols);
  }
  if (type !== BlockType.Stored) return Status.ReservedBlockType;
  alignToByte();
  return proceedTo(Step.StoredLength);
}

function endBlock(): Status {
  if (!machine.isFinalBlock) return proceedTo(Step.BlockHeader);
  alignToByte();
  if (machine.format === Format.Gzip) return proceedTo(Step.GzipChecksum);
  return proceedTo(machine.format === Format.Zlib ? Step.ZlibChecksum : Step.End);
}

export function readStoredLength(): Status {
  if (!hasBits(32)) return Status.NeedsInput;
  machine.remaining = takeBits(16);
  if ((takeBits(16) ^ machine.remaining) !== 0xffff) return Status.StoredLength;
  return proceedTo(Step.StoredBytes);
}

export function readStoredBytes(): Status {
  if (machine.remaining === 0) return endBlock();
  if (machine.output >= machine.outputLimit) return Status.OutputFull;
  if (machine.bitCount > 0) {
    store<u8>(machine.output++, takeBits(8));
    machine.remaining--;
    return Status.Proceed;
  }
  const available = min(machine.inputEnd - machine.input, machine.outputLimit - machine.output);
  const length = min(machine.remaining, <u32>available);
  if (length === 0) return Status.NeedsInput;
  memory.copy(machine.output, machine.input, length);
  machine.input += length;
  machine.output += length;
  machine.remaining -= length;
  return Status.Proceed;
}

export function readCodeCounts(): Status {
  if (!hasBits(14)) return Status.NeedsInput;
  machine.litlenCount = FIRST_LENGTH_SYMBOL + takeBits(5);
  machine.distanceCount = 1 + takeBits(5);
  machine.precodeCount = 4 + takeBits(4);
  if (machine.litlenCount > LITLEN_SYMBOLS || machine.distanceCount > DISTANCE_SYMBOLS)
    return Status.TooManySymbols;
  memory.fill(CODE_LENGTHS, 0, ALL_SLOTS + PRECODE_SYMBOLS);
  machine.lengthsRead = 0;
  return proceedTo(Step.PrecodeLengths);
}

export function readPrecodeLengths(): Status {
  for (; machine.lengthsRead < machine.precodeCount; machine.lengthsRead++) {
    if (!hasBits(3)) return Status.NeedsInput;
    store<u8>(PRECODE_LENGTHS + load<u8>(PRECODE_ORDER + machine.lengthsRead), takeBits(3));
  }
  if (!buildPrecodeTable(PRECODE_LENGTHS)) return Status.BadCodeLengths;
  machine.lengthsRead = 0;
  return proceedTo(Step.CodeLengths);
}

/** The two codes' lengths come as one sequence, and a run may cross from one to the other. @inline */
function codeLengthAddress(index: u32): usize {
  return CODE_LENGTHS + index + (index < machine.litlenCount ? 0 : LITLEN_SLOTS - machine.litlenCount);
}

/** The longest precode symbol, with its extra bits. */
const MAX_REPEAT_BITS: u32 = 14;

export function readCodeLengths(): Status {
  const total = machine.litlenCount + machine.distanceCount;
  while (machine.lengthsRead < total) {
    if (machine.bitCount < MAX_REPEAT_BITS) hasBits(0);
    const bits = machine.bits << INDEX_SHIFT;
    const entry = precodeEntry(bits);
    if (bitsOf(entry) > machine.bitCount) return Status.NeedsInput;
    const symbol = baseOf(entry);
    const start = machine.lengthsRead;
    let end = start + 1;
    if (symbol < REPEAT_PREVIOUS) {
      store<u8>(codeLengthAddress(start), symbol);
    } else {
      end = start + repeatBase(symbol) + extraOf(entry, bits);
      if (end > total) return Status.BadCodeLengths;
      if (symbol === REPEAT_PREVIOUS) {
        if (start === 0) return Status.BadCodeLengths;
        const previous = load<u8>(codeLengthAddress(start - 1));
        for (let index = start; index < end; index++) store<u8>(codeLengthAddress(index), previous);
      }
    }
    machine.lengthsRead = end;
    dropBits(bitsOf(entry));
  }
  if (load<u8>(CODE_LENGTHS + END_OF_BLOCK) === 0) return Status.NoEndOfBlock;
  return buildTables(CODE_LENGTHS) ? proceedTo(Step.Symbols) : Status.BadCodeLengths;
}

export function readSymbols(): Status {
  const status = decodeSymbols();
  return status === Status.Complete ? endBlock() : status;
}

/** Rebuilds the tables of a stream that was put aside in the middle of a block. */
export function restoreTables(): void {
  if (machine.step === Step.CodeLengths) buildPrecodeTable(PRECODE_LENGTHS);
  if (machine.step === Step.Symbols) buildTables(machine.usesFixedCodes ? FIXED_CODE_LENGTHS : CODE_LENGTHS);
}
