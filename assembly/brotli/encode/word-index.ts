// Finds the words of the static dictionary by their first five bytes. Shorter words would cost more than they save.
import { getWord, setWord } from "../../words";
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
export const LOWER_CASE: u32 = 0x20;
const INDEXED_WORDS: u32 = 12480;

/** A bit for each hash: whether any word has it. That rules out most places with one look at a small table. */
const FILTER_LOG: u32 = 18;
const FILTER = memory.data(1 << (FILTER_LOG - 3), 64);
/** For each hash, 16 bits: the first of its entries. They run up to those of the next, shortest word first. */
const BUCKETS_LOG: u32 = 13;
const BUCKETS = memory.data(((1 << BUCKETS_LOG) + 2) * 2, 64);
/** Each is 15 more bits of the hash << 17, a word's first LOWER_CASE bit at bit 16, its index << 5, and its length. */
const ENTRIES = memory.data((INDEXED_WORDS + 128) * 4, 64);
/** For each entry, the four bytes of its word after the key, or zeros where it has ended. */
const TAILS = memory.data((INDEXED_WORDS + 8) * 4, 64);

// A byte for each transform that the parser uses: one more than its id, or 0 if there is none.
/** By the number of bytes left off the end. */
export const CUTS = memory.data(32, 16);
/** By 512 for a capital, 256 for a space before the word, and the byte after it, which is 0 for none. */
export const AFFIXES = memory.data(1024, 16);

/** Of the key at `at`, whatever the case of its first letter. @inline */
function hashAt(at: usize): u32 {
  const multiplier = (((<u64>0x9e3779b1) << 32) | 0x85ebca87) << (64 - 8 * KEY_LENGTH);
  return <u32>(((load<u64>(at) | LOWER_CASE) * multiplier) >> 32);
}

/** 1 if a word may start at `at`, or else 0. @inline */
export function mayStartWord(at: usize): u32 {
  const bit = hashAt(at) >> (32 - FILTER_LOG);
  return (getWord(FILTER, bit >> 5) >> bit) & 1;
}

/** @inline */
function bucketOf(hash: u32): usize {
  return BUCKETS + ((hash >> (32 - BUCKETS_LOG)) << 1);
}

/** The top half of an entry for the key at `at`. @inline */
function tagOf(hash: u32, at: usize): u32 {
  return ((hash << BUCKETS_LOG) & 0xfffe0000) | ((<u32>load<u8>(at) & LOWER_CASE) << 11);
}

/** The low bits of a score count down with the entry, so that of equal words the shortest wins. No bucket has more. */
const RANK_MASK: u32 = 0x7f;
const SCORING = memory.data<u32>([127, 126, 125, 124, 0x80808080, 4], 16);

/** For four entries, their rank below a bit for each leading byte of their tail that agrees; or 0 for another key. @inline */
function score(entries: usize, ranks: v128, tag: v128, tagMask: v128, tail: v128): v128 {
  const same = i8x16.eq(v128.load(entries, TAILS), tail);
  const leading = v128.andnot(same, i32x4.sub(same, i32x4.eq(same, same)));
  const isKey = i32x4.eq(v128.and(v128.load(entries, ENTRIES), tagMask), tag);
  return v128.and(v128.or(v128.and(leading, v128.load32_splat(SCORING, 16)), ranks), isKey);
}

/** The word that agrees the longest with the first nine bytes at `at`: its index << 5 and its length, or 0. @inline */
export function likeliestWord(at: usize): u32 {
  const hash = hashAt(at);
  const first = (<u32>load<u16>(bucketOf(hash))) << 2;
  const end = (<u32>load<u16>(bucketOf(hash), 2)) << 2;
  // A transform can give a word a capital, but none takes one away.
  const mask = 0xfffe0000 | ((<u32>load<u8>(at) & LOWER_CASE) << 11);
  const tag = i32x4.splat(tagOf(hash, at));
  const tagMask = i32x4.splat(mask);
  const tail = v128.load32_splat(at, KEY_LENGTH);
  const four = v128.load32_splat(SCORING, 20);
  let ranks = v128.load(SCORING);
  let best = i32x4.splat(0);
  let entries = first;
  do {
    best = i32x4.max_u(best, score(entries, ranks, tag, tagMask, tail));
    ranks = i32x4.sub(ranks, four);
    best = i32x4.max_u(best, score(entries + 16, ranks, tag, tagMask, tail));
    ranks = i32x4.sub(ranks, four);
    entries += 32;
  } while (entries < end);
  best = i32x4.max_u(best, i32x4.shuffle(best, best, 2, 3, 0, 1));
  const top = max<u32>(i32x4.extract_lane(best, 0), i32x4.extract_lane(best, 1));
  return select<u32>(load<u16>(first + ((~top & RANK_MASK) << 2), ENTRIES), 0, top);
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

function enterWord(length: u32, index: u32): void {
  const word = wordAddress(length, index);
  const hash = hashAt(word);
  const bit = hash >> (32 - FILTER_LOG);
  setWord(FILTER, bit >> 5, getWord(FILTER, bit >> 5) | (1 << bit));
  const entry = <u32>load<u16>(bucketOf(hash)) - 1;
  store<u16>(bucketOf(hash), entry);
  setWord(ENTRIES, entry, tagOf(hash, word) | (index << 5) | length);
  const tailBits = min<u32>(length - KEY_LENGTH, 4) << 3;
  setWord(TAILS, entry, load<u32>(word, KEY_LENGTH) & <u32>(((<u64>1) << tailBits) - 1));
}

/** A counting sort: each bucket's end is found first, and is moved back as the bucket fills. */
export function indexWords(): void {
  for (let length = KEY_LENGTH; length <= MAX_WORD_LENGTH; length++) {
    for (let index: u32 = 1 << (<u32>load<u8>(WORD_INDEX_BITS + length)); index--; ) {
      const bucket = bucketOf(hashAt(wordAddress(length, index)));
      store<u16>(bucket, load<u16>(bucket) + 1);
    }
  }
  for (let bucket = BUCKETS; bucket < BUCKETS + (2 << BUCKETS_LOG); bucket += 2)
    store<u16>(bucket, load<u16>(bucket) + load<u16>(bucket, 2), 2);
  for (let length = MAX_WORD_LENGTH; length >= KEY_LENGTH; length--) {
    for (let index: u32 = 1 << (<u32>load<u8>(WORD_INDEX_BITS + length)); index--; ) enterWord(length, index);
  }
  indexTransforms();
}
