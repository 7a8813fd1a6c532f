import { concat, EMPTY } from "../codec/bytes.js";
import type { Decompressor } from "../codec/decompressor.js";
import { HopzipError } from "../codec/errors.js";
import { CodecPair, type PieceCodec } from "../codec/web-streams-pair.js";
import { openDecompressor } from "../coding/coders.js";
import { type Coding, codingNamed, MAX_CODINGS, nameOf, STANDARD_CODINGS } from "../coding/codings.js";
import { BODY_FIELDS } from "../content/edits.js";
import { canonicalCoding, parseList } from "../http/list.js";
import { refusal } from "./responses.js";
import { hasZlibHeader } from "./signatures.js";

/**
 * The request with its body decoded as the handler reads it, or a 415. If the body turns out to be faulty,
 * the handler's read fails, and `onRefusal` gets the answer that the client should have.
 */
export function decodeRequest(
  request: Request,
  maxLength: number,
  onRefusal: (response: Response) => void,
): Request | Response {
  const names = parseList(request.headers.get("content-encoding"))
    .map(canonicalCoding)
    .filter((name) => name !== "identity");
  if (names.length === 0 || request.headers.get("content-length") === "0" || !request.body) return request;
  if (names.length > MAX_CODINGS) return unsupported(`more than ${MAX_CODINGS} content codings`);
  const codings = names.map(codingNamed);
  if (!codings.every((coding) => coding !== undefined)) {
    return unsupported(`unknown content coding: ${names[codings.indexOf(undefined)]}`);
  }

  const headers = new Headers(request.headers);
  for (const name of [...BODY_FIELDS, "content-encoding"]) headers.delete(name);
  const body = decodeBody(request.body, codings, maxLength, (error) => {
    if (error.code === "OUTPUT_LIMIT") onRefusal(refusal(413, `the body decodes to over ${maxLength} bytes`));
    else if (error.code === "OUT_OF_MEMORY") onRefusal(refusal(503, "no memory to decode the body now"));
    else if (error.code !== "UNSUPPORTED_RUNTIME") onRefusal(refusal(400, `bad body: ${error.message}`));
  });
  const init = { headers, body, duplex: "half" };
  return new Request(request, init);
}

/** RFC 9110 section 12.5.3 asks a 415 to list the codings that would do. */
function unsupported(reason: string): Response {
  return refusal(415, reason, { "accept-encoding": STANDARD_CODINGS.map(nameOf).join(", ") });
}

/** Nothing starts before the first read, so a handler that ignores the body costs no decoder. */
function decodeBody(
  body: ReadableStream<Uint8Array>,
  codings: readonly Coding[],
  maxLength: number,
  onError: (error: HopzipError) => void,
): ReadableStream<Uint8Array> {
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  return new ReadableStream(
    {
      async pull(controller) {
        reader ??= codings
          .reduceRight((coded, coding) => coded.pipeThrough(new CodecPair(decoder(coding, maxLength))), body)
          .getReader();
        try {
          const result = await reader.read();
          if (result.done) controller.close();
          else controller.enqueue(result.value);
        } catch (error) {
          if (error instanceof TypeError && error.cause instanceof HopzipError) onError(error.cause);
          throw error;
        }
      },
      cancel: (reason) => (reader ?? body).cancel(reason),
    },
    { highWaterMark: 0 },
  );
}

/** Waits for two bytes, which tell whether `deflate` has the zlib wrapper that some clients leave off. */
function decoder(coding: Coding, maxOutputLength: number): PieceCodec {
  let start: Uint8Array = EMPTY;
  let decompressor: Decompressor | undefined;
  function open(): Decompressor {
    const isRaw = coding.format === "deflate" && !hasZlibHeader(start);
    return openDecompressor(isRaw ? { ...coding, format: "deflate-raw" } : coding, { maxOutputLength });
  }
  return {
    write(bytes) {
      if (decompressor) return decompressor.write(bytes);
      start = concat([start, bytes]);
      if (start.length < 2) return [];
      decompressor = open();
      return decompressor.write(start);
    },
    finish: () => (decompressor ? decompressor.finish() : open().finish(start)),
    dispose: () => decompressor?.dispose(),
  };
}
