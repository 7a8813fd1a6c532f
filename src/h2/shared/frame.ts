import { MAX_EXPANSION } from "../../coding/stack.js";
import { HopError } from "../errors.js";
import {
  Flag,
  type Frame,
  field,
  frameHeader,
  HEADER_LENGTH,
  hasFlag,
  payload,
  Type,
  writeUint,
} from "../frames.js";

export const SLOT_COUNT = 256;

/** Slot, Decoded Length and Check. BEGIN adds one byte, the Coding. */
const FIELDS_SIZE = 7;

export interface SharedData {
  readonly slot: number;
  /** With BEGIN, the coding of the slot's new context. */
  readonly codingId: number | undefined;
  readonly decodedLength: number;
  readonly check: number;
  readonly coded: Uint8Array;
}

/** Parses a SHARED_DATA frame of a stream. Throws the errors that need no state to find. */
export function parseSharedData(frame: Frame): SharedData {
  const begins = hasFlag(frame, Flag.BEGIN);
  const size = FIELDS_SIZE + Number(begins);
  if (frame.length < size) throw new HopError("FRAME_SIZE_ERROR", "SHARED_DATA is too short for its fields");
  const decodedLength = field(frame, size - 6, 2);
  const coded = payload(frame, size);
  if (coded.length > decodedLength + MAX_EXPANSION) {
    throw new HopError("FRAME_SIZE_ERROR", `SHARED_DATA spends ${coded.length} bytes on ${decodedLength}`);
  }
  if (decodedLength === 0) throw new HopError("PROTOCOL_ERROR", "SHARED_DATA stands for no data");
  const codingId = begins ? field(frame, 1, 1) : undefined;
  return { slot: field(frame, 0, 1), codingId, decodedLength, check: field(frame, size - 4, 4), coded };
}

/** All of a SHARED_DATA frame that comes before its coded bytes. */
export function sharedDataPrefix(streamId: number, endsStream: boolean, data: SharedData): Uint8Array {
  const { slot, codingId, decodedLength, check, coded } = data;
  const begins = codingId !== undefined;
  const size = FIELDS_SIZE + Number(begins);
  const flags = (begins ? Flag.BEGIN : 0) | (endsStream ? Flag.END_STREAM : 0);
  const bytes = frameHeader(Type.SHARED_DATA, flags, streamId, size + coded.length, size);
  bytes[HEADER_LENGTH] = slot;
  if (begins) bytes[HEADER_LENGTH + 1] = codingId;
  writeUint(bytes, bytes.length - 6, 2, decodedLength);
  writeUint(bytes, bytes.length - 4, 4, check);
  return bytes;
}

export function emptySlotFrame(slot: number): Uint8Array {
  const bytes = frameHeader(Type.SHARED_DATA, 0, 0, 1, 1);
  bytes[HEADER_LENGTH] = slot;
  return bytes;
}

export function parseEmptySlot(frame: Frame): number {
  if (frame.length === 1) return field(frame, 0, 1);
  throw new HopError("FRAME_SIZE_ERROR", `SHARED_DATA on stream 0 has ${frame.length} bytes, not 1`);
}
