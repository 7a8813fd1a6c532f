// Writes literals with a Huffman code. The decoder reads backwards, so the last literal goes first.
//
// Five codes are gathered at the top of a word, with one shift and one OR each: an entry is its own shift count.
// No such group waits for the one before it.
import { ENTRIES } from "./codebook";

/** @inline */
function entryFor(table: usize, literal: u32): u64 {
  return load<u64>(table + (literal << 3), ENTRIES);
}

/** One stream, for the literals from `start` to `at`. Returns its end. */
export function putHuffmanStream(output: usize, table: usize, start: usize, at: usize): usize {
  let bits: u64 = 0;
  let count: u64 = 0;
  for (let odd = <u32>(at - start) % 5; odd; odd--) {
    const entry = entryFor(table, load<u8>(--at));
    bits |= (entry >> -entry) << count;
    count += entry & 63;
  }
  while (at > start) {
    store<u64>(output, bits);
    output += <u32>count >> 3;
    bits >>= count & 56;
    count &= 7;

    at -= 5;
    const first = entryFor(table, load<u8>(at, 4));
    const second = entryFor(table, load<u8>(at, 3));
    const third = entryFor(table, load<u8>(at, 2));
    const fourth = entryFor(table, load<u8>(at, 1));
    const fifth = entryFor(table, load<u8>(at));
    const group = (((((((first >> second) | second) >> third) | third) >> fourth) | fourth) >> fifth) | fifth;
    const length = (first + second + third + fourth + fifth) & 63;
    bits |= (group >> -length) << count;
    count += length;
  }
  store<u64>(output, bits | ((<u64>1) << count));
  return output + (<u32>count >> 3) + 1;
}

/** Four streams, behind the sizes of the first three. */
export function putHuffmanStreams(sizes: usize, table: usize, start: usize, end: usize): usize {
  const quarter = (end - start + 3) >> 2;
  let output = sizes + 6;
  for (let stream = 0; stream < 4; stream++, start += quarter) {
    const streamEnd = putHuffmanStream(output, table, start, min(start + quarter, end));
    if (stream < 3) store<u16>(sizes + (stream << 1), streamEnd - output);
    output = streamEnd;
  }
  return output;
}
