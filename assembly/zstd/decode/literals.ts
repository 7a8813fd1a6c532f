// The first section of a compressed block (RFC 8878, 3.1.1.3.1).
import { LiteralsKind, MAX_HUFFMAN_BITS } from "../format";
import { longestCode } from "../weights";
import { ABSENT, HuffmanCode } from "./entropy";
import { decodeFourStreams, decodeOneStream, readHuffmanCode, useHuffmanCode } from "./huffman";
import { block, LITERALS } from "./scratch";
import { Status } from "./status";

/** After `readLiterals`: where the section ends. */
export let literalsEnd: usize = 0;

/** Leaves at most `most` literals where `block` says. */
export function readLiterals(code: HuffmanCode, input: usize, end: usize, most: u32): Status {
  const header = load<u64>(input);
  const kind = <u32>header & 3;
  const sizeFormat = (<u32>header >> 2) & 3;
  let count: u32;
  let size: u32;
  if (kind >= <u32>LiteralsKind.Compressed) {
    const width = 6 + 4 * max<u32>(sizeFormat, 1);
    count = <u32>(header >> 4) & ((1 << width) - 1);
    size = <u32>(header >> (4 + width)) & ((1 << width) - 1);
    input += (4 + 2 * width) >> 3;
  } else {
    const headerSize: u32 = sizeFormat & 1 ? 2 + (sizeFormat >> 1) : 1;
    count = (<u32>header & ((1 << (headerSize << 3)) - 1)) >> (3 + (sizeFormat & 1));
    size = kind === LiteralsKind.Raw ? count : 1;
    input += headerSize;
  }
  literalsEnd = input + size;
  if (literalsEnd >= end) return Status.BadLiterals;
  if (count > most) return Status.BlockTooLarge;

  block.literalCount = count;
  block.literals = kind === LiteralsKind.Raw ? input : LITERALS;
  if (kind === LiteralsKind.Rle) memory.fill(LITERALS, load<u8>(input), count);
  if (kind < <u32>LiteralsKind.Compressed) return Status.Proceed;

  if (kind === LiteralsKind.Compressed) input = readHuffmanCode(code, input, literalsEnd, MAX_HUFFMAN_BITS);
  if (!input) return longestCode > MAX_HUFFMAN_BITS ? Status.HuffmanCodeTooLong : Status.BadHuffmanCode;
  if (code.serial === ABSENT) return Status.BadHuffmanCode;
  useHuffmanCode(code);
  const isSound = sizeFormat
    ? decodeFourStreams(input, literalsEnd, count)
    : decodeOneStream(input, literalsEnd, count);
  return isSound ? Status.Proceed : Status.BadLiterals;
}
