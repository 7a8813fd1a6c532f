// Block types (RFC 7932 section 6). Each kind of symbol comes in blocks, and a block's type selects its codes.
import { getWord } from "../../words";
import { BLOCK_COUNT_BASES, BLOCK_COUNT_EXTRA_BITS, BLOCK_COUNT_SYMBOLS } from "../format";
import { isPastEnd, takeBits, takeCount } from "./bits";
import { maxPlainTableSize, NO_CODE, readPlainCode, takeSymbol } from "./codes";
import { useLiteralType } from "./literals";
import { Category, categoryOf, hasTableRoom, Kind, machine, proceedTo, Step } from "./machine";
import { DISTANCE_TABLES } from "./meanings";
import { Status } from "./status";

function takeBlockLength(category: Category): i32 {
  const code = takeSymbol(category.countCode);
  return getWord(BLOCK_COUNT_BASES, code) + takeBits(load<u8>(code, BLOCK_COUNT_EXTRA_BITS));
}

/** Reads one kind's part of a meta-block's header. */
export function readBlockTypes(): Status {
  const category = categoryOf(machine.kind);
  category.typeCount = takeCount();
  category.type = 0;
  category.previousType = 1;
  category.left = i32.MAX_VALUE;
  if (category.typeCount > 1) {
    if (!hasTableRoom(2 * maxPlainTableSize())) return Status.NeedsTables;
    category.typeCode = readPlainCode(category.typeCount + 2);
    if (category.typeCode === NO_CODE) return Status.BadCode;
    category.countCode = readPlainCode(BLOCK_COUNT_SYMBOLS);
    if (category.countCode === NO_CODE) return Status.BadCode;
    category.left = takeBlockLength(category);
  }
  if (isPastEnd()) return Status.NeedsInput;
  return proceedTo(machine.kind++ === Kind.Distance ? Step.Parameters : Step.BlockTypes);
}

/** Puts the codes of a kind's current type where the loops look for them. */
export function useBlockType(kind: Kind): void {
  const category = categoryOf(kind);
  const tables = machine.tables;
  if (kind === Kind.Command) {
    machine.commandTable = tables + getWord(tables + category.codes, category.type);
  } else if (kind === Kind.Distance) {
    const places = v128.load(tables + category.map + (category.type << 4));
    v128.store(DISTANCE_TABLES, i32x4.add(places, i32x4.splat(<i32>tables)));
  } else {
    useLiteralType(category.type, tables + category.map + (category.type << 8));
  }
}

/** For a kind whose block has no symbols left. */
export function switchBlock(kind: Kind): Status {
  const category = categoryOf(kind);
  // Words can be empty, so a meta-block's length puts no bound on its commands.
  if (category.typeCount === 1) return Status.BlockOverrun;
  const symbol = takeSymbol(category.typeCode);
  const length = takeBlockLength(category);
  if (isPastEnd()) return Status.NeedsInput;
  const type = symbol === 0 ? category.previousType : symbol === 1 ? category.type + 1 : symbol - 2;
  category.previousType = category.type;
  category.type = type === category.typeCount ? 0 : type;
  category.left = length;
  useBlockType(kind);
  return Status.Proceed;
}
