// Context modelling (RFC 7932 section 7): which code each literal takes, given the two bytes before it.
//
// Clustering 64 contexts afresh would cost a small input more than all else. So they are clustered in advance, into
// a binary tree of classes, and a meta-block only decides where to prune that tree.
import { putBits, putCode } from "../../deflate/writer";
import { clearWords, getWord, incrementWord } from "../../words";
import { log2, sumFloats } from "../../zstd/encode/costs";
import { LITERAL_SYMBOLS } from "../format";
import { putPrefixCode } from "./prefix-codes";

const CONTEXTS: u32 = 64;
const CLASSES: u32 = 6;
/** For the UTF-8 mode. Found by merging, again and again, the two classes whose literals differed least in web files. */
export const CLASS_OF_CONTEXT = memory.data<u8>([
  1, 1, 4, 5, 5, 5, 5, 5, 5, 5, 4, 0, 4, 5, 0, 0, 0, 4, 4, 4, 4, 3, 3, 5, 5, 5, 5, 5, 5, 4, 4, 4, 5, 5, 5, 5,
  0, 0, 5, 0, 4, 5, 0, 5, 3, 3, 3, 3, 0, 0, 0, 0, 2, 0, 0, 0, 1, 1, 0, 1, 2, 2, 0, 2,
]);
/** The tree, from its leaves up: each pair joins the classes of two subtrees, which go by their first class. */
const JOINS = memory.data<u8>([1, 2, 0, 1, 4, 5, 3, 4, 0, 3]);

const SET: u32 = LITERAL_SYMBOLS * 4;
/** A set for each class. The counts are zero between meta-blocks. */
export const LITERAL_COUNTS = memory.data(CLASSES * SET, 64);
export const LITERAL_CODES = memory.data(CLASSES * SET, 64);

const NO_COUNTS = memory.data(SET, 16);

// For the subtree that goes by each class: the sum of its counts, the fewest bits for them, and a bit for each class.
const SUMS = memory.data(CLASSES * SET, 64);
const COSTS = memory.data(CLASSES * 4, 16);
const MEMBERS = memory.data(CLASSES * 4, 16);
/** For each class, the class whose code it takes. */
const OWNERS = memory.data(CLASSES, 16);

const MAP_COUNTS = memory.data(64 * 4, 16);
const MAP_CODES = memory.data(CLASSES * 4, 16);

// Roughly what it takes to send a code, each of its symbols, and a context map.
const CODE_BITS: f32 = 90;
const SYMBOL_BITS: f32 = 4.5;
const MAP_BITS: f32 = 130;

/** Stores the sum of two sets of counts at `sum`. Returns about how many bits they take, with their code. */
function costOfSum(first: usize, second: usize, sum: usize): f32 {
  const zero = i32x4.splat(0);
  let totals = zero;
  let used = zero;
  let weighted = f32x4.splat(0);
  for (let offset: u32 = 0; offset < SET; offset += 16) {
    const counts = i32x4.add(v128.load(first + offset), v128.load(second + offset));
    v128.store(sum + offset, counts);
    totals = i32x4.add(totals, counts);
    used = i32x4.sub(used, i32x4.gt_s(counts, zero));
    weighted = f32x4.add(weighted, f32x4.mul(f32x4.convert_i32x4_s(counts), log2(counts)));
  }
  const total = sumFloats(f32x4.convert_i32x4_s(totals));
  if (total === 0) return 0;
  const symbols = sumFloats(f32x4.convert_i32x4_s(used));
  const entropy = total * f32x4.extract_lane(log2(i32x4.splat(<i32>total)), 0) - sumFloats(weighted);
  return max(entropy, symbols > 1 ? total : 0) + symbols * SYMBOL_BITS + CODE_BITS;
}

/** Fills in OWNERS. */
function pruneTree(): void {
  for (let leaf: u32 = 0; leaf < CLASSES; leaf++) {
    store<f32>(leaf << 2, costOfSum(LITERAL_COUNTS + leaf * SET, NO_COUNTS, SUMS + leaf * SET), COSTS);
    store<u32>(leaf << 2, 1 << leaf, MEMBERS);
    store<u8>(leaf, leaf, OWNERS);
  }
  for (let join: u32 = 0; join < CLASSES - 1; join++) {
    const first = <u32>load<u8>(join << 1, JOINS);
    const second = <u32>load<u8>(join << 1, JOINS + 1);
    const together = costOfSum(SUMS + first * SET, SUMS + second * SET, SUMS + first * SET);
    const mapBits: f32 = join === CLASSES - 2 ? MAP_BITS : 0;
    const apart = load<f32>(first << 2, COSTS) + load<f32>(second << 2, COSTS) + mapBits;
    let members = getWord(MEMBERS, first) | getWord(MEMBERS, second);
    store<u32>(first << 2, members, MEMBERS);
    store<f32>(first << 2, min(together, apart), COSTS);
    if (together <= apart) for (; members; members &= members - 1) store<u8>(ctz(members), first, OWNERS);
  }
}

/** Sends the number of codes, less one (section 9.2). */
function putCodeCount(count: u32): void {
  const extraBits = 31 - clz(count - 1);
  putBits(1 | (extraBits << 1) | ((count - 1 - (1 << extraBits)) << 4), 4 + extraBits);
}

/** A bit for each class that owns a code. The codes are numbered in that order. */
let owning: u32 = 1;

/** @inline */
function codeNumberOf(context: u32): u32 {
  return popcnt(owning & ((1 << (<u32>load<u8>(load<u8>(context, CLASS_OF_CONTEXT), OWNERS))) - 1));
}

/** Decides which classes share a code, and sends that. Without `isByContext`, all counts are in the first class. */
export function putContextMap(isByContext: bool): void {
  owning = 1;
  if (isByContext) {
    pruneTree();
    for (let member: u32 = 1; member < CLASSES; member++) {
      const owner = <u32>load<u8>(member, OWNERS);
      owning |= 1 << owner;
      if (owner === member) continue;
      for (let offset: u32 = 0; offset < SET; offset += 16) {
        const sum = owner * SET + offset;
        const counts = v128.load(member * SET + offset, LITERAL_COUNTS);
        v128.store(sum, i32x4.add(v128.load(sum, LITERAL_COUNTS), counts), LITERAL_COUNTS);
      }
      clearWords(LITERAL_COUNTS + member * SET, LITERAL_SYMBOLS);
    }
  }
  if (owning === 1) {
    putBits(0, 1);
    return;
  }
  putCodeCount(popcnt(owning));
  // No runs of zeros before the map, and no move-to-front after it.
  putBits(0, 1);
  for (let context: u32 = 0; context < CONTEXTS; context++) incrementWord(MAP_COUNTS, codeNumberOf(context));
  putPrefixCode(MAP_COUNTS, popcnt(owning), MAP_CODES);
  for (let context: u32 = 0; context < CONTEXTS; context++)
    putCode(getWord(MAP_CODES, codeNumberOf(context)));
  putBits(0, 1);
}

/** Sends the codes of the last context map, and fills LITERAL_CODES. Returns the bits that the literals will take. */
export function putLiteralCodes(isByContext: bool): u32 {
  let bits: u32 = 0;
  const classes = isByContext ? CLASSES : 1;
  for (let member: u32 = 0; member < classes; member++) {
    const codes = LITERAL_CODES + member * SET;
    if ((owning >> member) & 1) bits += putPrefixCode(LITERAL_COUNTS + member * SET, LITERAL_SYMBOLS, codes);
    else memory.copy(codes, LITERAL_CODES + <u32>load<u8>(member, OWNERS) * SET, SET);
  }
  return bits;
}
