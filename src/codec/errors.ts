/** Every `code` that hopzip gives a {@link HopzipError}. */
export type ErrorCode =
  // Anywhere
  | "INVALID_OPTION"
  | "CLOSED"
  | "UNSUPPORTED_RUNTIME"
  | "OUT_OF_MEMORY"
  | "INPUT_LOST"
  // Compressed data
  | "WRONG_FORMAT"
  | "CORRUPT_DATA"
  | "TRUNCATED"
  | "CHECKSUM_MISMATCH"
  | "LENGTH_MISMATCH"
  | "TRAILING_DATA"
  | "DICTIONARY_MISSING"
  | "DICTIONARY_MISMATCH"
  | "HEADER_LIMIT"
  | "OUTPUT_LIMIT"
  // HTTP/2
  | "PROTOCOL_ERROR"
  | "POLICY_FAILED"
  | "FLOW_CONTROL_ERROR"
  | "STREAM_CLOSED"
  | "FRAME_SIZE_ERROR"
  | "ENHANCE_YOUR_CALM"
  | "PEER_STALLED"
  | "DATA_ENCODING_ERROR"
  // HTTP/1.1
  | "BAD_FRAMING"
  | "UNSUPPORTED_CODING"
  // The proxy
  | "BAD_REQUEST"
  | "REQUEST_BROKEN"
  | "NOT_CARRIED"
  | "UPSTREAM_UNREACHABLE"
  | "UPSTREAM_REFUSED"
  | "UPSTREAM_FAILED"
  | "RESPONSE_BROKEN"
  | "UPSTREAM_TIMEOUT"
  | "BODY_TIMEOUT"
  // Push
  | "CANCELLED"
  | "TIMEOUT"
  | "PUSH_DENIED"
  | "PUSH_FAILED"
  | "PUSH_CALLBACK_ERROR";

/** Every refusal by hopzip. The `code` is stable across releases; the message is for people. */
export class HopzipError<Code extends string = ErrorCode> extends Error {
  override readonly name = "HopzipError";
  readonly code: Code;

  constructor(code: Code, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function truncated(): HopzipError {
  return new HopzipError("TRUNCATED", "the compressed data ends too soon");
}

export function inputLost(): HopzipError {
  return new HopzipError(
    "INPUT_LOST",
    "an input's buffer was transferred or shrunk before all of it was read",
  );
}

export function pastOutputLimit(limit: number): HopzipError {
  return new HopzipError(
    "OUTPUT_LIMIT",
    `the data decompresses to more than maxOutputLength, ${limit} bytes`,
  );
}
