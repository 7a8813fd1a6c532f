import { type Frame, field, frameHeader, HEADER_LENGTH, Type, writeUint } from "./frames.js";

export const Setting = {
  MAX_FRAME_SIZE: 0x5,
  ACCEPT_DATA_ENCODING: 0xf005,
  MAX_DATA_CONTEXTS: 0xf006,
  SHARED_HISTORY: 0xf007,
} as const;

export type SettingEntry = readonly [id: number, value: number];

export const INITIAL_MAX_CONTEXTS = 128;

const ENTRY_LENGTH = 6;

/** A malformed SETTINGS frame is left for the stack to refuse. */
export function isWellFormedSettings(frame: Frame): boolean {
  return frame.type === Type.SETTINGS && frame.streamId === 0 && frame.length % ENTRY_LENGTH === 0;
}

export function readSettings(frame: Frame): SettingEntry[] {
  return Array.from({ length: frame.length / ENTRY_LENGTH }, (_, index) => [
    field(frame, index * ENTRY_LENGTH, 2),
    field(frame, index * ENTRY_LENGTH + 2, 4),
  ]);
}

export function settingsFrame(entries: readonly SettingEntry[]): Uint8Array {
  const length = entries.length * ENTRY_LENGTH;
  const bytes = frameHeader(Type.SETTINGS, 0, 0, length, length);
  for (const [index, [id, value]] of entries.entries()) {
    writeUint(bytes, HEADER_LENGTH + index * ENTRY_LENGTH, 2, id);
    writeUint(bytes, HEADER_LENGTH + index * ENTRY_LENGTH + 2, 4, value);
  }
  return bytes;
}

/** Up to four coding ids as one word, from the most significant byte. */
export function packIds(codings: readonly { readonly id: number }[]): number {
  return codings.reduce((word, { id }, index) => word | (id << (24 - 8 * index)), 0) >>> 0;
}

/** All four slots of such a word, the unused ones too. */
export function unpackIds(word: number): number[] {
  return [word >>> 24, (word >>> 16) & 0xff, (word >>> 8) & 0xff, word & 0xff];
}
