// The static dictionary and its transforms (RFC 7932 section 8 and appendix B), for both directions.
import { getWord, setWord } from "../words";

export const MIN_WORD_LENGTH: u32 = 4;
export const MAX_WORD_LENGTH: u32 = 24;
export const WORDS_SIZE: u32 = 122784;
/** The words, shortest first, and room to read a vector or two past the last. The host copies them in. */
export const WORDS = memory.data(WORDS_SIZE + 64, 64);

/** By length: a byte with the number of bits in the index of a word. */
export const WORD_INDEX_BITS = memory.data<u8>([
  0, 0, 0, 0, 10, 10, 11, 11, 10, 10, 10, 10, 10, 9, 9, 8, 7, 7, 8, 7, 7, 6, 6, 5, 5,
]);
const FIRST_WORDS = memory.data((MAX_WORD_LENGTH + 1) * 4, 4);
for (let length = MIN_WORD_LENGTH, address = WORDS; length <= MAX_WORD_LENGTH; length++) {
  setWord(FIRST_WORDS, length, <u32>address);
  address += length << (<u32>load<u8>(WORD_INDEX_BITS + length));
}

/** @inline */
export function wordAddress(length: u32, index: u32): usize {
  return getWord(FIRST_WORDS, length) + index * length;
}

export const TRANSFORM_COUNT: u32 = 121;

/**
 * Each transform is a prefix, a mark for the word, a suffix and a bar. The marks are `*` for the word as it is, `^`
 * with a capital, `#` all in capitals, `-n` without its first n bytes, and `~n` without its last n.
 */
const TRANSFORM_TEXT: StaticArray<string> = [
  `*|* | * |-1|^ |* the | *|s * |* of |^|* and |`,
  `-2|~1|, * |*, | ^ |* in |* to |e * |*"|*.|*">|`,
  `*\n|~3|*]|* for |-3|~2|* a |* that | ^|*. |.*|`,
  ` *, |-4|* with |*'|* from |* by |-5|-6| the *|~4|*. The |`,
  `#|* on |* as |* is |~7|~1ing |*\n\t|*:| *. |*ed |-9|`,
  `-7|~6|*(|^, |~8|* at |*ly | the * of |~5|~9| ^, |`,
  `^"|.*(|# |^">|*="| *.|.com/*| the * of the |^'|*. This |*,|`,
  `.* |^(|^.|* not | *="|*er | # |*al | #|*='|#"|`,
  `^. | *(|*ful | ^. |*ive |*less |#'|*est | ^.|#">| *='|`,
  `^,|*ize |#.|\xc2\xa0*| *,|^="|#="|*ous |#, |^='| ^,|`,
  ` #="| #, |#,|#(|#. | #.|#='| #. | ^="| #='| ^='|`,
];

export enum Capitals {
  None,
  First,
  All,
}

/** The fields of a transform. The prefix and the suffix have up to 8 bytes each, and the others are one byte. */
export enum Transform {
  Prefix = 0,
  Suffix = 8,
  PrefixLength = 16,
  SuffixLength = 17,
  OmitFirst = 18,
  OmitLast = 19,
  Capitals = 20,
}

const TRANSFORMS = memory.data(TRANSFORM_COUNT * 32, 32);

/** @inline */
export function transformAddress(id: u32): usize {
  return TRANSFORMS + (id << 5);
}

/** Returns the address after the last transform of the row. */
function readTransforms(row: string, transform: usize): usize {
  let isSuffix = 0;
  for (let i = 0; i < row.length; i++) {
    const char = row.charCodeAt(i);
    if (char === 0x7c) transform += 32;
    else if (char === 0x5e) store<u8>(transform, Capitals.First, Transform.Capitals);
    else if (char === 0x23) store<u8>(transform, Capitals.All, Transform.Capitals);
    else if (char === 0x2d) store<u8>(transform, row.charCodeAt(++i) & 15, Transform.OmitFirst);
    else if (char === 0x7e) store<u8>(transform, row.charCodeAt(++i) & 15, Transform.OmitLast);
    else if (char !== 0x2a) {
      const length = load<u8>(transform + isSuffix, Transform.PrefixLength);
      store<u8>(transform + isSuffix * 8 + length, char, Transform.Prefix);
      store<u8>(transform + isSuffix, length + 1, Transform.PrefixLength);
      continue;
    }
    isSuffix = i32(char !== 0x7c);
  }
  return transform;
}
for (let row = 0, transform = TRANSFORMS; row < TRANSFORM_TEXT.length; row++) {
  transform = readTransforms(unchecked(TRANSFORM_TEXT[row]), transform);
}
