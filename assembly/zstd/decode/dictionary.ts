// A prepared dictionary (RFC 8878, 5): this record, the entropy state that frames start from, and the bytes as given.
// Streams only read it, so any number can share one.
import { DICTIONARY_MAGIC, TableMode } from "../format";
import { MAX_DICTIONARY_HUFFMAN_BITS } from "../weights";
import { distributionOf, ENTROPY_SIZE, Field, huffmanCodeOf, resetEntropy } from "./entropy";
import { readHuffmanCode } from "./huffman";
import { OVERSHOOT } from "./scratch";
import { readTable } from "./tables";

@unmanaged
export class PreparedDictionary {
  /** 0 for a raw dictionary. */
  id: u32;
  contentEnd: usize;
  contentSize: u32;
}

export const DICTIONARY_ENTROPY: u32 = 16;
/** Where the host puts the bytes. */
export const DICTIONARY_BYTES: u32 = DICTIONARY_ENTROPY + ENTROPY_SIZE;
export const DICTIONARY_OVERHEAD: u32 = DICTIONARY_BYTES + OVERSHOOT;

const HEADER_SIZE: u32 = 8;
const REPEATS_SIZE: u32 = 12;

/** Returns where the content starts, or 0 if what comes before it is invalid. */
function readTrained(entropy: usize, input: usize, end: usize): usize {
  input = readHuffmanCode(huffmanCodeOf(entropy), input, end, MAX_DICTIONARY_HUFFMAN_BITS);
  // Here the order is offsets, match lengths, literal lengths.
  for (let turn = 0; turn < 3 && input; turn++) {
    const field = (Field.Offset + turn) % 3;
    input = readTable(distributionOf(entropy, field), field, TableMode.Compressed, input, end);
  }
  const content = input + REPEATS_SIZE;
  if (!input || content > end) return 0;
  for (let repeat = input; repeat < content; repeat += 4) {
    if (load<u32>(repeat) - 1 >= <u32>(end - content)) return 0;
  }
  v128.store(entropy, v128.load(input));
  return content;
}

/** Returns false if the bytes start as a trained dictionary does, but are not one. */
export function zstdPrepareDictionary(address: usize, length: u32, isRaw: bool): bool {
  const dictionary = changetype<PreparedDictionary>(address);
  const entropy = address + DICTIONARY_ENTROPY;
  let content = address + DICTIONARY_BYTES;
  const end = content + length;
  resetEntropy(entropy);
  dictionary.id = 0;
  if (!isRaw && length >= HEADER_SIZE && load<u32>(content) === DICTIONARY_MAGIC) {
    dictionary.id = load<u32>(content, 4);
    content = readTrained(entropy, content + HEADER_SIZE, end);
  }
  dictionary.contentEnd = end;
  dictionary.contentSize = <u32>(end - content);
  return content !== 0;
}
