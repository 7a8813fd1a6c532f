import { HopzipError, inputLost } from "../codec/errors.js";
import { type Frame, Type } from "./frames.js";

/** Each way in which a hop fails a stream or a connection, and the HTTP/2 error code that the peer is told. */
const WIRE_CODES = {
  PROTOCOL_ERROR: 0x1,
  POLICY_FAILED: 0x2,
  INPUT_LOST: 0x2,
  FLOW_CONTROL_ERROR: 0x3,
  STREAM_CLOSED: 0x5,
  FRAME_SIZE_ERROR: 0x6,
  OUTPUT_LIMIT: 0x8,
  ENHANCE_YOUR_CALM: 0xb,
  PEER_STALLED: 0xb,
  DATA_ENCODING_ERROR: 0xf000_0000,
} as const;

/** How long the peer has to read our last bytes, such as a GOAWAY. Closing at once could reset them away. */
export const LINGER_MS = 1000;

export class HopError extends HopzipError<keyof typeof WIRE_CODES> {
  get wireCode(): number {
    return WIRE_CODES[this.code];
  }
}

/** Frames are missing from a connection whose input was taken away, so none that follows can be trusted. */
export function framesLost(): HopError {
  return new HopError("INPUT_LOST", inputLost().message);
}

export function codedFrameName({ type }: Frame): string {
  return type === Type.SHARED_DATA ? "SHARED_DATA" : "ENCODED_DATA";
}

/** For a coded frame that the state of the connection does not allow. */
export function misplaced(frame: Frame, circumstance: string): HopError {
  return new HopError("PROTOCOL_ERROR", `the peer sent ${codedFrameName(frame)} ${circumstance}`);
}

/** Wraps what a codec or a policy threw, keeping its words. */
export function causedBy(code: HopError["code"], what: string, cause: unknown): HopError {
  return new HopError(code, `${what}: ${cause instanceof Error ? cause.message : String(cause)}`, { cause });
}
