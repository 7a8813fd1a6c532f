// Context maps, which give each context of each block type a code (RFC 7932 section 7.3).
import { clearWords, getWord, setWord } from "../../words";
import { isPastEnd, takeBits, takeCount } from "./bits";
import { maxPlainTableSize, NO_CODE, readPlainCode, takeSymbol } from "./codes";
import { LITERAL_CONTEXTS } from "./literals";
import { categoryOf, hasTableRoom, Kind, machine, proceedTo, Step, takeTableRoom } from "./machine";
import { Status } from "./status";

const DISTANCE_CONTEXTS: u32 = 4;

/** @inline */
function mapLength(kind: Kind): u32 {
  return categoryOf(kind).typeCount * (kind === Kind.Literal ? LITERAL_CONTEXTS : DISTANCE_CONTEXTS);
}

function endMap(): Status {
  machine.index = 0;
  machine.kind = machine.kind === Kind.Literal ? Kind.Distance : Kind.Literal;
  return proceedTo(machine.kind === Kind.Distance ? Step.MapHeader : Step.Codes);
}

export function readMapHeader(): Status {
  const category = categoryOf(machine.kind);
  const length = mapLength(machine.kind);
  const codeCount = takeCount();
  if (!hasTableRoom(4 * (length + codeCount) + 16 + maxPlainTableSize())) return Status.NeedsTables;
  if (codeCount > 1) {
    machine.runSymbols = takeBits(1) ? takeBits(4) + 1 : 0;
    machine.mapCode = readPlainCode(codeCount + machine.runSymbols);
    if (machine.mapCode === NO_CODE) return Status.BadCode;
  }
  if (isPastEnd()) return Status.NeedsInput;
  category.codeCount = codeCount;
  category.codes = takeTableRoom(4 * codeCount);
  category.map = takeTableRoom(4 * length);
  clearWords(machine.tables + category.map, length);
  machine.index = 0;
  return codeCount > 1 ? proceedTo(Step.MapEntries) : endMap();
}

/** The codes' numbers, most recently used first. */
const RECENT = memory.data(256 + 16, 16);
const LANES = memory.data<u8>([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15], 16);

function undoMoveToFront(map: usize, length: u32, codeCount: u32): void {
  for (let code: u32 = 0; code < codeCount; code++) store<u8>(code, code, RECENT);
  for (let i: u32 = 0; i < length; i++) {
    const rank = getWord(map, i);
    const code = load<u8>(rank, RECENT);
    setWord(map, i, code);
    // Each vector up to the one with the code moves up a lane, and takes the last lane of the one before.
    let before = i8x16.splat(code);
    for (let at: u32 = 0; at <= rank; at += 16) {
      const codes = v128.load(at, RECENT);
      const moved = i8x16.shuffle(
        before,
        codes,
        15,
        16,
        17,
        18,
        19,
        20,
        21,
        22,
        23,
        24,
        25,
        26,
        27,
        28,
        29,
        30,
      );
      const moves = i8x16.le_u(v128.load(LANES), i8x16.splat(<i8>(rank - at)));
      v128.store(at, v128.bitselect(moved, codes, moves), RECENT);
      before = codes;
    }
  }
}

/** A map can take many kilobytes, so this keeps each entry that is whole. */
export function readMapEntries(): Status {
  const category = categoryOf(machine.kind);
  const map = machine.tables + category.map;
  const length = mapLength(machine.kind);
  while (machine.index < length) {
    const symbol = takeSymbol(machine.mapCode);
    const isZeros = symbol <= machine.runSymbols;
    const count = isZeros ? (1 << symbol) + takeBits(symbol) : 1;
    if (isPastEnd()) return Status.NeedsInput;
    if (machine.index + count > length) return Status.BadContextMap;
    if (!isZeros) setWord(map, machine.index, symbol - machine.runSymbols);
    machine.index += count;
    machine.mark = machine.position;
  }
  const isMovedToFront = takeBits(1);
  if (isPastEnd()) return Status.NeedsInput;
  if (isMovedToFront) undoMoveToFront(map, length, category.codeCount);
  return endMap();
}

/** Once all of a kind's codes are read: puts each one's place where the map has its number. */
export function resolveMap(kind: Kind): void {
  const map = machine.tables + categoryOf(kind).map;
  const codes = machine.tables + categoryOf(kind).codes;
  for (let i: u32 = 0, length = mapLength(kind); i < length; i++)
    setWord(map, i, getWord(codes, getWord(map, i)));
}
