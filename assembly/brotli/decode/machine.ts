// The state of the stream that is being decoded. It lies at a fixed address, so that the hot loop spends no register
// on finding it, and is copied in and out for each call. A stream's history and tables stay in ranges of their own.
import { Status } from "./status";

/** What the decoder does next. It can stop, and resume, before any of these. */
export enum Step {
  StreamHeader,
  BlockHeader,
  Metadata,
  StoredBytes,
  BlockTypes,
  Parameters,
  MapHeader,
  MapEntries,
  Codes,
  Command,
  Literals,
  Distance,
  Source,
  Copy,
  End,
}

/** The three kinds of symbol, in the order in which a meta-block's header describes them. */
export enum Kind {
  Literal,
  Command,
  Distance,
}

/** What a meta-block says of one kind of symbol. Places count from the start of the stream's tables. */
@unmanaged
export class Category {
  /** Symbols until the next block switch. */
  left: i32;
  typeCount: u32;
  type: u32;
  previousType: u32;
  /** The places of the two codes that a block switch is read with. */
  typeCode: u32;
  countCode: u32;
  codeCount: u32;
  /** The place of a word for each code, which holds that code's place. */
  codes: u32;
  /** The place of a word for each type and context: a code's number at first, and its place once all are read. */
  map: u32;
}

@unmanaged
export class Machine {
  // The host reads the first four words.
  consumed: u32;
  outputStart: usize;
  output: usize;
  needed: u32;

  step: Step;
  /** Positions count bits from address 0. A step that runs out of input goes back to `mark`. */
  position: u32;
  mark: u32;
  inputEnd: u32;
  /** Between calls: how many bytes of input the stream holds, and how many bits of the first are used. */
  heldLength: u32;
  heldBitsUsed: u32;

  history: usize;
  capacity: u32;
  /** How much history there was when the output last went back to its start, or 0. */
  wrappedAt: u32;
  maxDistance: u32;
  maxWindowSize: f64;
  /** The sum of the lengths of the meta-blocks so far. */
  declared: f64;
  /** The most output that this call should give. */
  room: u32;

  tables: usize;
  tablesSize: u32;
  tablesUsed: u32;

  isLastBlock: bool;
  blockLength: u32;
  /** Bytes left of the meta-block. */
  remaining: u32;
  /** How far the header has been read. */
  kind: Kind;
  index: u32;
  mapCode: u32;
  runSymbols: u32;
  /** The place of a byte for each type of literal block. */
  contextModes: u32;
  postfixBits: u32;
  directDistances: u32;

  /** What is left of the command in hand. */
  insertLength: u32;
  copyLength: u32;
  copyCode: u32;
  distance: u32;
  distanceEntry: u32;

  /** For the hot loop, which stays short of both limits. */
  inputLimit: u32;
  outputLimit: usize;
  commandTable: usize;
  /** Whether all contexts of the literal block share one code. */
  ignoresContext: bool;
  /** Whether its context mode is another than the one that the entries were made for. */
  hasOtherMode: bool;
}

const FIELDS_SIZE: u32 = (<u32>offsetof<Machine>() + 15) & ~15;
const CATEGORY_SIZE: u32 = 48;
export const MACHINE_SIZE: u32 = FIELDS_SIZE + 32 + 3 * CATEGORY_SIZE;
export const MACHINE = memory.data(MACHINE_SIZE, 64);
/** A vector of the last four distances, latest first, and then a vector of zeros. */
export const DISTANCES = MACHINE + FIELDS_SIZE;
const CATEGORIES = DISTANCES + 32;

export const machine = changetype<Machine>(MACHINE);

/** @inline */
export function categoryOf(kind: Kind): Category {
  return changetype<Category>(CATEGORIES + kind * CATEGORY_SIZE);
}

/** @inline */
export function proceedTo(step: Step): Status {
  machine.step = step;
  return Status.Proceed;
}

export const ROOT_BITS: u32 = 8;
/** One command in five has a code of over 8 bits, and only one command code is in use at a time. */
export const COMMAND_ROOT_BITS: u32 = 10;

const MIN_TABLES_SIZE: u32 = 12 << 10;

/** Whether the tables can take `size` more bytes. If not, `needed` says what to ask for. */
export function hasTableRoom(size: u32): bool {
  const least = machine.tablesUsed + size;
  machine.needed = max(least + (least >> 1), MIN_TABLES_SIZE);
  return least <= machine.tablesSize;
}

/** Returns the place of `size` more bytes of the tables. */
export function takeTableRoom(size: u32): u32 {
  const place = machine.tablesUsed;
  machine.tablesUsed += (size + 15) & ~15;
  return place;
}
