// The parts of HTTP/2's framing that a hop touches: https://www.rfc-editor.org/rfc/rfc9113#section-6

export const PREFACE = Uint8Array.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", (letter) => letter.charCodeAt(0));

export const HEADER_LENGTH = 9;
/** The payload size that every endpoint accepts. */
export const DEFAULT_MAX_FRAME_SIZE = 16_384;
export const DEFAULT_WINDOW = 65_535;
/** The largest window and the largest stream id. It also masks off the reserved bit before either. */
export const MAX_UINT31 = 0x7fff_ffff;

export const Type = {
  DATA: 0x0,
  HEADERS: 0x1,
  RST_STREAM: 0x3,
  SETTINGS: 0x4,
  PUSH_PROMISE: 0x5,
  PING: 0x6,
  GOAWAY: 0x7,
  WINDOW_UPDATE: 0x8,
  CONTINUATION: 0x9,
  ENCODED_DATA: 0xf5,
  SHARED_DATA: 0xf6,
} as const;

export const Flag = {
  END_STREAM: 0x1,
  ACK: 0x1,
  BEGIN: 0x2,
  FINISH: 0x4,
  END_HEADERS: 0x4,
  PADDED: 0x8,
} as const;

/** A frame where it lies: its header starts at `bytes[start]`, and `length` is its payload's. */
export interface Frame {
  readonly bytes: Uint8Array;
  readonly start: number;
  readonly length: number;
  readonly type: number;
  readonly flags: number;
  readonly streamId: number;
}

export function readUint(bytes: Uint8Array, offset: number, size: number): number {
  let value = 0;
  for (let index = offset; index < offset + size; index++) value = (value << 8) | (bytes[index] as number);
  return value >>> 0;
}

export function writeUint(bytes: Uint8Array, offset: number, size: number, value: number): void {
  for (let index = 0; index < size; index++) bytes[offset + index] = value >>> (8 * (size - 1 - index));
}

/** A big-endian field of the payload. */
export function field(frame: Frame, offset: number, size: number): number {
  return readUint(frame.bytes, frame.start + HEADER_LENGTH + offset, size);
}

export function payload(frame: Frame, from = 0, to = frame.length): Uint8Array {
  const start = frame.start + HEADER_LENGTH;
  return frame.bytes.subarray(start + from, start + to);
}

export function hasFlag(frame: Frame, flag: number): boolean {
  return (frame.flags & flag) !== 0;
}

export function isCodedData({ type }: Frame): boolean {
  return type === Type.ENCODED_DATA || type === Type.SHARED_DATA;
}

export function isFieldBlock({ type }: Frame): boolean {
  return type === Type.HEADERS || type === Type.PUSH_PROMISE || type === Type.CONTINUATION;
}

/** A frame's header, followed by `room` bytes for the caller to fill. */
export function frameHeader(type: number, flags: number, id: number, length: number, room = 0): Uint8Array {
  return writeHeader(new Uint8Array(HEADER_LENGTH + room), type, flags, id, length);
}

export function writeHeader(
  bytes: Uint8Array,
  type: number,
  flags: number,
  id: number,
  length: number,
): Uint8Array {
  writeUint(bytes, 0, 3, length);
  bytes[3] = type;
  bytes[4] = flags;
  writeUint(bytes, 5, 4, id);
  return bytes;
}

/** RST_STREAM, WINDOW_UPDATE or GOAWAY, whose payloads are 32-bit words. */
export function controlFrame(type: number, streamId: number, ...words: number[]): Uint8Array {
  const bytes = frameHeader(type, 0, streamId, 4 * words.length, 4 * words.length);
  for (const [index, word] of words.entries()) writeUint(bytes, HEADER_LENGTH + 4 * index, 4, word);
  return bytes;
}
