// Writes a word of the static dictionary, with its transform (RFC 7932 section 8).

import { copy32 } from "../../copy";
import { lowWordBits } from "../../prefix-tables";
import { getWord, setWord } from "../../words";
import {
  Capitals,
  MAX_WORD_LENGTH,
  MIN_WORD_LENGTH,
  TRANSFORM_COUNT,
  Transform,
  transformAddress,
  WORD_INDEX_BITS,
  wordAddress,
} from "../dictionary";

/** The longest word, between " the " and " of the ". */
export const MAX_WORD_OUTPUT: u32 = MAX_WORD_LENGTH + 13;

/** By length: how many words there are, counting each of their transforms. */
const ID_LIMITS = memory.data(4 * (MAX_WORD_LENGTH + 2), 4);
for (let length = MIN_WORD_LENGTH; length <= MAX_WORD_LENGTH; length++) {
  setWord(ID_LIMITS, length, TRANSFORM_COUNT << (<u32>load<u8>(length, WORD_INDEX_BITS)));
}

/** @inline */
export function isWord(length: u32, id: u32): bool {
  return id < getWord(ID_LIMITS, min(length, MAX_WORD_LENGTH + 1));
}

/** The format's rough rule for UTF-8. It may change two bytes past `end`. @inline */
function capitalize(at: usize, end: usize): void {
  do {
    const first = <u32>load<u8>(at);
    if (first < 0xc0) store<u8>(at, first ^ (u32(first - 0x61 < 26) << 5));
    else if (first < 0xe0) store<u8>(++at, load<u8>(at) ^ 32);
    else {
      at += 2;
      store<u8>(at, load<u8>(at) ^ 5);
    }
  } while (++at < end);
}

/** Returns where its output ends. @inline */
export function writeWord(output: usize, length: u32, id: u32): usize {
  const indexBits = <u32>load<u8>(length, WORD_INDEX_BITS);
  const transform = transformAddress(id >> indexBits);
  const omitFirst = <u32>load<u8>(transform, Transform.OmitFirst);
  store<u64>(output, load<u64>(transform, Transform.Prefix));
  output += load<u8>(transform, Transform.PrefixLength);
  copy32(output, wordAddress(length, lowWordBits(id, indexBits)) + omitFirst);
  const end = output + max<i32>(length - omitFirst - load<u8>(transform, Transform.OmitLast), 0);
  const capitals = <Capitals>load<u8>(transform, Transform.Capitals);
  if (capitals !== Capitals.None) capitalize(output, capitals === Capitals.All ? end : output);
  store<u64>(end, load<u64>(transform, Transform.Suffix));
  return end + load<u8>(transform, Transform.SuffixLength);
}
