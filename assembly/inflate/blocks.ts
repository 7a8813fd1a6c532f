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
import { bitsOf } from "../prefix-tables";
import { alignToByte, hasBits, takeBits } from "./bits";
import { CODE_LENGTHS, machine, PRECODE_LENGTHS, proceedTo, Step } from "./machine";
import { Status } from "./status";
import { decodeSymbols } from "./symbols";
import { baseOf, buildPrecodeTable, buildTables, extraOf, INDEX_SHIFT, precodeEntry } from "./tables";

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
    if (machine.bitCount < 3 && !hasBits(3)) return Status.NeedsInput;
    store<u8>(PRECODE_LENGTHS + load<u8>(PRECODE_ORDER + machine.lengthsRead), takeBits(3));
  }
  if (!buildPrecodeTable(PRECODE_LENGTHS)) return Status.BadCodeLengths;
  machine.lengthsRead = 0;
  return proceedTo(Step.CodeLengths);
}

/** The two codes' lengths come as one sequence. Moves those of the distances to their slots. */
function separateLengths(): void {
  const first = CODE_LENGTHS + machine.litlenCount;
  const low = v128.load(first);
  const high = v128.load(first, 16);
  v128.store(first, i32x4.splat(0));
  v128.store(first, i32x4.splat(0), 16);
  v128.store(CODE_LENGTHS + LITLEN_SLOTS, low);
  v128.store(CODE_LENGTHS + LITLEN_SLOTS, high, 16);
}

/** The longest precode symbol, with its extra bits. */
const MAX_REPEAT_BITS: u32 = 14;

/** For a small body this is a good part of the work, so it keeps the bit reader in registers. */
export function readCodeLengths(): Status {
  const total = machine.litlenCount + machine.distanceCount;
  let index = machine.lengthsRead;
  let input = machine.input;
  let bits = machine.bits << INDEX_SHIFT;
  let count = machine.bitCount;
  while (index < total) {
    if (count < MAX_REPEAT_BITS) {
      // What this loads from behind the input stays above `count`.
      bits |= load<u64>(input) << (count + INDEX_SHIFT);
      const bytes = min<u32>(6, <u32>(machine.inputEnd - input));
      input += bytes;
      count += bytes << 3;
    }
    const entry = precodeEntry(bits);
    if (bitsOf(entry) > count) break;
    const symbol = baseOf(entry);
    if (symbol < REPEAT_PREVIOUS) store<u8>(index++, symbol, CODE_LENGTHS);
    else {
      const end = index + repeatBase(symbol) + extraOf(entry, bits);
      if (end > total) return Status.BadCodeLengths;
      if (symbol === REPEAT_PREVIOUS) {
        if (index === 0) return Status.BadCodeLengths;
        for (const previous = load<u8>(index - 1, CODE_LENGTHS); index < end; index++)
          store<u8>(index, previous, CODE_LENGTHS);
      }
      index = end;
    }
    bits >>= entry;
    count -= bitsOf(entry);
  }
  machine.lengthsRead = index;
  machine.input = input;
  machine.bits = (bits >> INDEX_SHIFT) & (((<u64>1) << count) - 1);
  machine.bitCount = count;
  if (index < total) return Status.NeedsInput;

  separateLengths();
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
