import type { IncomingMessage } from "node:http";
import { BodyDecompressor } from "../../body/decoder.js";
import { HopzipError } from "../../codec/errors.js";
import type { Coding } from "../../coding/codings.js";
import { readTransferEncoding } from "../../h1/transfer-codings.js";
import { DecodingReader } from "./decoding-reader.js";
import { type ByteCount, type Count, startTransfer } from "./transfer.js";

interface Decoding {
  readonly kind: "request" | "response";
  /** False for a response such as a 304, whose Transfer-Encoding only says what a body would have had. */
  readonly hasBody: boolean;
  readonly accept: readonly Coding[];
  readonly limit: number;
  readonly total: ByteCount | undefined;
  /** Called at most once, for a damaged or overlong body. It must destroy the message. */
  onFault(error: Error): void;
}

/**
 * Makes a message yield its decoded body. Call it before the parser has read past the head.
 * Throws where the head alone shows that the body cannot be read.
 */
export function decodeBody(message: IncomingMessage, decoding: Decoding): void {
  const { "transfer-encoding": transferEncoding, "content-length": length } = message.headers;
  const { kind, accept, limit, total, onFault } = decoding;
  if (length === undefined && decoding.hasBody && mayHaveLostFields(message)) {
    throw new HopzipError(
      "BAD_FRAMING",
      "the head has more fields than maxHeadersCount, so its codings are unknown",
    );
  }
  if (transferEncoding !== undefined && decoding.hasBody) {
    const framing = {
      kind,
      version: message.httpVersion,
      transferEncoding,
      hasContentLength: length !== undefined,
    };
    const { layers, chunked } = readTransferEncoding(framing, accept);
    if (layers.length > 0) {
      new DecodingReader(
        message,
        new BodyDecompressor(layers, limit),
        startTransfer(message, layers, total),
        onFault,
      );
      forgetCodings(message, chunked);
      return;
    }
  }
  if (kind === "response" || total) countPlainBody(message, startTransfer(message, [], total));
}

/** Node 20 drops the fields past its limit without a word, and a Transfer-Encoding may be among them. */
function mayHaveLostFields({ socket, rawHeaders }: IncomingMessage): boolean {
  const limit = (socket as { parser?: { maxHeaderPairs?: number } }).parser?.maxHeaderPairs ?? 0;
  return limit > 0 && rawHeaders.length >= limit;
}

function countPlainBody(message: IncomingMessage, count: Count): void {
  const push = message.push.bind(message);
  message.push = (chunk: Uint8Array | null) => {
    if (chunk) count(chunk.length, chunk.length);
    return push(chunk);
  };
}

/** The fields must describe what the reader gets, or code that passes them on would mislabel a plain body. */
function forgetCodings(message: IncomingMessage, chunked: boolean): void {
  // Node builds these two on first use, from as many raw lines as it parsed: so before any line goes.
  const { headers, headersDistinct, rawHeaders } = message;
  for (let at = rawHeaders.length - 2; at >= 0; at -= 2) {
    if (rawHeaders[at]?.toLowerCase() === "transfer-encoding") rawHeaders.splice(at, 2);
  }
  if (chunked) {
    rawHeaders.push("Transfer-Encoding", "chunked");
    headers["transfer-encoding"] = "chunked";
    headersDistinct["transfer-encoding"] = ["chunked"];
  } else {
    delete headers["transfer-encoding"];
    delete headersDistinct["transfer-encoding"];
  }
}
