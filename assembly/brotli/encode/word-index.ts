// Finds the words of the static dictionary by their first five bytes. Shorter words would cost more than they save.
import {
  Capitals,
  MAX_WORD_LENGTH,
  TRANSFORM_COUNT,
  Transform,
  transformAddress,
  WORD_INDEX_BITS,
  wordAddress,
} from "../dictionary";

export const KEY_LENGTH: u32 = 5;
const BUCKET_BITS: u32 = 15;
const INDEXED_WORDS: u32 = 13504 - 1024;

/** For each hash, 16 bits: where its entries start. They end where those of the next start. */
export const BUCKETS = memory.data(((1 << BUCKET_BITS) + 2) * 2, 64);
/** 16 bits each: a word's index << 5, and its length. The words of a bucket are in order of length. */
export const ENTRIES = memory.data(INDEXED_WORDS * 2, 64);

// A byte for each transform that is used: one more than its id, or 0 if there is none.
/** By the number of bytes left off the end. */
export const CUTS = memory.data(32, 16);
/** By 512 for a capital, 256 for a space before the word, and the byte after it, which is 0 for none. */
export const AFFIXES = memory.data(1024, 16);

/** The case of the first letter is left out. @inline */
export function bucketOf(at: usize): u32 {
  const multiplier = (((<u64>0x9e3779b1) << 32) | 0x85ebca87) << (64 - 8 * KEY_LENGTH);
  return (<u32>(((load<u64>(at) | 0x20) * multiplier) >> (64 - BUCKET_BITS))) << 1;
}

function indexTransforms(): void {
  for (let id: u32 = 0; id < TRANSFORM_COUNT; id++) {
    const transform = transformAddress(id);
    const prefix = load<u64>(transform, Transform.Prefix);
    const suffix = load<u64>(transform, Transform.Suffix);
    const capitals = <u32>load<u8>(transform, Transform.Capitals);
    const cut = <u32>load<u8>(transform, Transform.OmitLast);
    if (load<u8>(transform, Transform.OmitFirst) || capitals === Capitals.All || suffix > 0xff) continue;
    if (cut) store<u8>(cut, id + 1, CUTS);
    else if (prefix === 0 || prefix === 0x20)
      store<u8>((capitals << 9) | ((<u32>prefix) << 3) | <u32>suffix, id + 1, AFFIXES);
  }
}

/** A counting sort: each bucket's end is found first, and is moved back as the bucket fills. */
export function indexWords(): void {
  for (let length = KEY_LENGTH; length <= MAX_WORD_LENGTH; length++) {
    for (let index: u32 = 1 << (<u32>load<u8>(WORD_INDEX_BITS + length)); index--; ) {
      const bucket = bucketOf(wordAddress(length, index));
      store<u16>(bucket, load<u16>(bucket, BUCKETS) + 1, BUCKETS);
    }
  }
  for (let bucket: u32 = 2; bucket <= 2 << BUCKET_BITS; bucket += 2)
    store<u16>(bucket, load<u16>(bucket, BUCKETS) + load<u16>(bucket - 2, BUCKETS), BUCKETS);
  for (let length = MAX_WORD_LENGTH; length >= KEY_LENGTH; length--) {
    for (let index: u32 = 1 << (<u32>load<u8>(WORD_INDEX_BITS + length)); index--; ) {
      const bucket = bucketOf(wordAddress(length, index));
      const entry = <u32>load<u16>(bucket, BUCKETS) - 1;
      store<u16>(bucket, entry, BUCKETS);
      store<u16>(entry << 1, (index << 5) | length, ENTRIES);
    }
  }
  indexTransforms();
}
