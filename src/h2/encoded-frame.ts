import { MAX_CODINGS } from "../coding/codings.js";
import { MAX_EXPANSION } from "../coding/stack.js";
import { HopError } from "./errors.js";
import {
  Flag,
  type Frame,
  field,
  HEADER_LENGTH,
  hasFlag,
  payload,
  Type,
  writeHeader,
  writeUint,
} from "./frames.js";
import { packIds, unpackIds } from "./settings.js";

const CODINGS_SIZE = 4;
const LENGTH_SIZE = 2;

export const MAX_DECODED_LENGTH = 0xffff;
/** Of either coded frame. The fields of SHARED_DATA are the longer, with 8 bytes. */
export const MAX_ENCODED_PAYLOAD = 8 + MAX_DECODED_LENGTH + MAX_EXPANSION;

export interface EncodedData {
  /** With BEGIN, the codings' ids in the order applied. */
  readonly ids: readonly number[] | undefined;
  readonly finish: boolean;
  readonly endsStream: boolean;
  readonly decodedLength: number;
  readonly coded: Uint8Array;
}

/** Parses an ENCODED_DATA frame. Throws the connection errors that need no state to find. */
export function parseEncodedData(frame: Frame): EncodedData {
  const begin = hasFlag(frame, Flag.BEGIN);
  const finish = hasFlag(frame, Flag.FINISH);
  const endsStream = hasFlag(frame, Flag.END_STREAM);
  const fieldsSize = sizeOfFields(begin);
  if (frame.length < fieldsSize) {
    throw new HopError("FRAME_SIZE_ERROR", "ENCODED_DATA is too short for its fields");
  }
  const decodedLength = field(frame, fieldsSize - LENGTH_SIZE, LENGTH_SIZE);
  const coded = payload(frame, fieldsSize);
  if (coded.length > decodedLength + MAX_EXPANSION) {
    throw new HopError("FRAME_SIZE_ERROR", `ENCODED_DATA spends ${coded.length} bytes on ${decodedLength}`);
  }
  if (endsStream && !finish)
    throw new HopError("PROTOCOL_ERROR", "ENCODED_DATA has END_STREAM without FINISH");
  if (decodedLength === 0 && (begin || !finish)) {
    throw new HopError("PROTOCOL_ERROR", "ENCODED_DATA is empty, and does more than finish a context");
  }
  const ids = begin ? parseIds(field(frame, 0, CODINGS_SIZE)) : undefined;
  return { ids, finish, endsStream, decodedLength, coded };
}

function parseIds(word: number): number[] {
  const slots = unpackIds(word);
  const count = slots.includes(0) ? slots.indexOf(0) : MAX_CODINGS;
  if (count === 0 || slots.some((id, index) => index > count && id !== 0)) {
    throw new HopError(
      "PROTOCOL_ERROR",
      `ENCODED_DATA lists no coding, or leaves a gap: ${slots.join(", ")}`,
    );
  }
  return slots.slice(0, count);
}

/** Fills `frame`, which has exactly the room for the header, the fields and `coded`. */
export function writeEncodedData(
  frame: Uint8Array,
  streamId: number,
  flags: number,
  codings: readonly { readonly id: number }[],
  decodedLength: number,
  coded: Uint8Array,
): void {
  const codedStart = frame.length - coded.length;
  writeHeader(frame, Type.ENCODED_DATA, flags, streamId, frame.length - HEADER_LENGTH);
  if (flags & Flag.BEGIN) writeUint(frame, HEADER_LENGTH, CODINGS_SIZE, packIds(codings));
  writeUint(frame, codedStart - LENGTH_SIZE, LENGTH_SIZE, decodedLength);
  frame.set(coded, codedStart);
}

export function sizeOfFields(begin: boolean): number {
  return begin ? CODINGS_SIZE + LENGTH_SIZE : LENGTH_SIZE;
}
