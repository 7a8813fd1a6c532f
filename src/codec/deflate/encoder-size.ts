// Chooses between the two sizes of a connection's deflate encoder (assembly/deflate/history.ts).
//
// A small encoder takes 19 KiB. A full one takes 76 to 172 KiB, finds matches further back, and is quicker on small
// writes. Every stream starts small. Once it has outgrown the small history it moves up, if memory is to spare. When
// a new stream finds no room, full encoders are cut back to small ones, so the budget serves as many as it can.
import { getCore } from "../core.js";
import { hasRoomToEncode, type Lease } from "../memory.js";

/** From this length on, a write is part of a body rather than an event. */
const LARGE_WRITE = 4096;
/** Streams move up while this share of the budget is not reached. Events gain little by it, so they stop early. */
const SHARE_FOR_LARGE_WRITES = 1 / 2;
const SHARE_FOR_SMALL_WRITES = 1 / 16;

/** The memory of the encoders that have moved up, oldest first, each with its level. */
const grown = new Map<Lease, number>();

/** Whether a small encoder should take `fullSize` bytes for a write of `length`, which brings its input to `total`. */
export function shouldGrow(fullSize: number, length: number, total: number): boolean {
  if (total <= getCore().exports.DEFLATE_SMALL_SIZE) return false;
  return hasRoomToEncode(fullSize, length >= LARGE_WRITE ? SHARE_FOR_LARGE_WRITES : SHARE_FOR_SMALL_WRITES);
}

/** Lets {@link makeRoom} cut this full encoder back. */
export function noteGrown(lease: Lease, level: number): void {
  grown.set(lease, level);
}

export function forgetGrown(_ptr: number, lease: Lease): void {
  grown.delete(lease);
}

/** Cuts full encoders back, where they lie, until the budget has room for `size` bytes. Returns whether it has. */
export function makeRoom(size: number): boolean {
  const { DEFLATE_SMALL_SIZE, deflateMove } = getCore().exports;
  for (const [lease, level] of grown) {
    if (hasRoomToEncode(size)) return true;
    deflateMove(lease.ptr, lease.ptr, level, true);
    lease.shrinkTo(DEFLATE_SMALL_SIZE);
    grown.delete(lease);
  }
  return hasRoomToEncode(size);
}
