// Chooses between the two sizes of a connection's deflate encoder (assembly/deflate/history.ts).
//
// A small encoder takes 19 KiB. A full one takes 76 to 172 KiB, finds matches further back, and is quicker on small
// writes. Every stream starts small. Once it has outgrown the small history it moves up, if memory is to spare. When
// a new stream finds no room, full encoders are cut back to small ones, so the budget serves as many as it can.
import { getCore } from "../core.js";
import { hasRoomToEncode, type Lease } from "../memory.js";

/** Streams move up until this share of the budget is used. The rest is kept for streams that cannot cut them back. */
const SHARE_FOR_FULL = 1 / 2;

/** The memory of the encoders that have moved up, oldest first, each with its level. */
const grown = new Map<Lease, number>();

/** Whether a small encoder should take `fullSize` bytes, now that its input has reached `total`. */
export function shouldGrow(fullSize: number, total: number): boolean {
  return total > getCore().exports.DEFLATE_SMALL_SIZE && hasRoomToEncode(fullSize, SHARE_FOR_FULL);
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
