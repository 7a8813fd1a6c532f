// Takes the transfer codings off a message of node:http, with a DecodingPump between the parser and the message.
import type { IncomingMessage } from "node:http";
import { type BodyDecoder, BodyDecompressor } from "../../body/decoder.js";
import { DecodingPump } from "../../body/decoding-pump.js";
import { HopzipError } from "../../codec/errors.js";
import type { Coding } from "../../coding/codings.js";
import { readTransferEncoding } from "../../h1/transfer-codings.js";
import { editLines, linesOf } from "../../http/lines.js";
import { canInterceptBodies, interceptBody, watchBody } from "../internals/incoming.js";
import { holdEnd } from "../internals/socket.js";
import { onSocketClose } from "./connection.js";
import { type ByteCount, type Count, startTransfer } from "./transfer.js";

/** What Node's parser keeps if no `maxHeadersCount` is set. */
const DEFAULT_MAX_HEADERS = 1000;

interface Decoding {
  readonly kind: "request" | "response";
  /** False for a response such as a 304, whose Transfer-Encoding only says what a body would have had. */
  readonly hasBody: boolean;
  readonly accept: readonly Coding[];
  readonly limit: number;
  /** That of the server, or of the client's request. */
  readonly maxHeadersCount: number | null | undefined;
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
  const { kind, hasBody, accept, limit, total, onFault } = decoding;
  const maxHeaders = decoding.maxHeadersCount ?? DEFAULT_MAX_HEADERS;
  // Node 20 silently drops the headers past its limit, and a Transfer-Encoding may be among them.
  if (length === undefined && hasBody && maxHeaders > 0 && message.rawHeaders.length >= 2 * maxHeaders) {
    throw new HopzipError(
      "BAD_FRAMING",
      "the head has more fields than maxHeadersCount, so its codings are unknown",
    );
  }
  if (transferEncoding !== undefined && hasBody) {
    const framing = {
      kind,
      version: message.httpVersion,
      transferEncoding,
      hasContentLength: length !== undefined,
    };
    const { layers, chunked } = readTransferEncoding(framing, accept);
    if (layers.length > 0) {
      if (!canInterceptBodies())
        throw new HopzipError("UNSUPPORTED_CODING", "no transfer coding can be decoded here");
      pumpBody(message, new BodyDecompressor(layers, limit), startTransfer(message, layers, total), onFault);
      removeCodings(message, chunked);
      return;
    }
  }
  if (kind === "response" || total) {
    const count = startTransfer(message, [], total);
    watchBody(message, (length) => count(length, length));
  }
}

function pumpBody(
  message: IncomingMessage,
  decoder: BodyDecoder,
  count: Count,
  onFault: Decoding["onFault"],
): void {
  let hasReader = false;
  /** While the pump has input left, the socket stays paused. */
  let isBehind = false;
  let releaseEnd: (() => void) | undefined;
  const stop = (): void => {
    pump.close();
    releaseEnd?.();
    releaseEnd = undefined;
  };
  const endBody = (): void => {
    stop();
    body.push(null);
  };

  const pump = new DecodingPump(decoder, {
    write(piece) {
      count(piece.length, 0);
      return body.push(piece);
    },
    end: endBody,
    drain() {
      isBehind = false;
      if (hasReader) body.read();
    },
    fail(error) {
      stop();
      message.complete = false;
      onFault(error);
    },
  });

  const body = interceptBody(message, {
    push(chunk) {
      if (chunk) {
        count(0, chunk.length);
        isBehind = !pump.write(chunk) && !pump.isClosed;
      } else if (body.isDiscarded()) {
        endBody();
      } else {
        pump.end();
        // Behind a plain body that is unread, a client's FIN would still be waiting in the socket.
        if (message.method && !pump.isClosed) releaseEnd = holdEnd(message.socket);
      }
      return !isBehind;
    },
    read() {
      // What we hold of a discarded body can no longer be completed.
      if (body.isDiscarded()) (message.complete ? endBody : stop)();
      if (!hasReader || !isBehind || pump.isClosed) body.read();
      hasReader = true;
      pump.resume();
    },
  });

  // A request that was answered before its end gets no 'close' of its own when the client leaves.
  const unwatch = onSocketClose(message.socket, () => message.complete || stop());
  message.once("close", () => {
    unwatch();
    stop();
  });
}

/** The headers must describe what the reader gets, or code that passes them on would mislabel a plain body. */
function removeCodings(message: IncomingMessage, chunked: boolean): void {
  // Node builds these two on first use, from as many raw lines as it parsed: so before any line goes.
  const { headers, headersDistinct, rawHeaders } = message;
  const lines = editLines(linesOf(rawHeaders), { "Transfer-Encoding": chunked ? "chunked" : undefined });
  rawHeaders.splice(0, rawHeaders.length, ...(lines.flat() as string[]));
  if (chunked) {
    headers["transfer-encoding"] = "chunked";
    headersDistinct["transfer-encoding"] = ["chunked"];
  } else {
    delete headers["transfer-encoding"];
    delete headersDistinct["transfer-encoding"];
  }
}
