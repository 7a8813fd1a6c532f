import { inputLost } from "./errors.js";

/** Any ArrayBuffer, or any view of one. */
export type Input = ArrayBufferLike | ArrayBufferView;
/** Bytes in a buffer of their own: they stay valid for good. */
export type Bytes = Uint8Array<ArrayBuffer>;

export const EMPTY: Bytes = new Uint8Array(0);

function kindOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

/** A view whose buffer is gone claims to be empty, but throws when it is read. */
function bytesOfView(view: ArrayBufferView): Uint8Array {
  try {
    if (view.byteLength === 0) (view as Partial<Uint8Array>).at?.(0);
    return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
  } catch {
    throw inputLost();
  }
}

/** A view of the same bytes. Buffers from other realms, such as a `vm` context, count too. */
export function toBytes(input: unknown, name = "data"): Uint8Array {
  if (input instanceof Uint8Array && (input.length > 0 || input === EMPTY)) return input;
  if (ArrayBuffer.isView(input)) return bytesOfView(input);
  try {
    // Only a true buffer can have a DataView, whichever realm it is from and whatever it calls itself.
    return new Uint8Array(new DataView(input as ArrayBufferLike).buffer);
  } catch {
    throw new TypeError(
      `${name} must be an ArrayBuffer or a view of one, such as a Uint8Array; got ${kindOf(input)}`,
    );
  }
}

/** Joins pieces into a new array. */
export function concat(pieces: readonly Uint8Array[]): Bytes {
  let length = 0;
  for (const piece of pieces) length += piece.length;
  const whole = new Uint8Array(length);
  let offset = 0;
  for (const piece of pieces) {
    whole.set(piece, offset);
    offset += piece.length;
  }
  return whole;
}

/** As `concat`, for pieces that the caller owns: a lone one is handed on as it is. */
export function join(pieces: readonly Bytes[]): Bytes {
  return pieces.length === 1 ? (pieces[0] as Bytes) : concat(pieces);
}

/** About what a chunk costs besides its bytes. Counting it keeps a trickle of one-byte chunks within a limit. */
export const CHUNK_OVERHEAD = 256;
