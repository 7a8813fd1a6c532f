import { type BodyDecoder, BodyDecompressor } from "../body/decoder.js";
import { concat, EMPTY } from "../codec/bytes.js";
import type { Decompressor } from "../codec/decompressor.js";
import { HopzipError } from "../codec/errors.js";
import { openDecompressor } from "../coding/coders.js";
import { type Coding, MAX_CODINGS, nameOf } from "../coding/codings.js";
import { availableCodings } from "../content/codings.js";
import { BODY_FIELDS } from "../content/edits.js";
import { contentCodings } from "../http/list.js";
import { type ChunkSource, chunksOf, decodedStream } from "./body-streams.js";
import { copyRequest } from "./requests.js";
import { refusal } from "./responses.js";
import { hasZlibHeader } from "./signatures.js";

const STALE_FIELDS = Object.fromEntries(
  [...BODY_FIELDS, "content-encoding"].map((name) => [name, undefined]),
);

/**
 * The request with its body decoded as the handler reads it, or a 415. If the body turns out to be faulty,
 * the handler's read fails, and `onRefusal` gets the answer that the client should have.
 */
export function decodeRequest(
  request: Request,
  maxLength: number,
  onRefusal: (response: Response) => void,
): Request | Response {
  const names = contentCodings(request.headers.get("content-encoding"));
  if (names.length === 0 || request.headers.get("content-length") === "0" || !request.body) return request;
  if (names.length > MAX_CODINGS) return unsupported(`more than ${MAX_CODINGS} content codings`);
  const codings = names.map((name) => availableCodings().find((coding) => coding.name === name));
  if (!codings.every((coding) => coding !== undefined)) {
    return unsupported(`unknown content coding: ${names[codings.indexOf(undefined)]}`);
  }

  const body = decodedStream(lazyChunks(request.body), lazyDecoder(codings, maxLength), (error) => {
    if (!(error instanceof HopzipError)) return error;
    if (error.code === "OUTPUT_LIMIT") onRefusal(refusal(413, `the body decodes to over ${maxLength} bytes`));
    else if (error.code === "OUT_OF_MEMORY") onRefusal(refusal(503, "no memory to decode the body now"));
    else if (error.code !== "UNSUPPORTED_RUNTIME") onRefusal(refusal(400, `bad body: ${error.message}`));
    // As a DecompressionStream fails.
    return Object.assign(new TypeError(error.message, { cause: error }), { code: error.code });
  });
  return copyRequest(request, STALE_FIELDS, body);
}

/** RFC 9110 section 12.5.3 asks a 415 to list the codings that would do. */
function unsupported(reason: string): Response {
  return refusal(415, reason, { "accept-encoding": availableCodings().map(nameOf).join(", ") });
}

/** A server can still drain a body that the handler ignores, as long as it is not locked. */
function lazyChunks(body: ReadableStream<Uint8Array>): ChunkSource {
  let chunks: ChunkSource | undefined;
  const open = (): ChunkSource => {
    chunks ??= chunksOf(body);
    return chunks;
  };
  return { read: () => open().read(), cancel: (reason) => open().cancel(reason) };
}

/** A handler that ignores the body costs no decoder. */
function lazyDecoder(codings: readonly Coding[], maxLength: number): BodyDecoder {
  let decoder: BodyDecoder | undefined;
  const open = (): BodyDecoder => {
    decoder ??= new BodyDecompressor(codings, maxLength, openLayer);
    return decoder;
  };
  return {
    write: (bytes) => open().write(bytes),
    finish: () => open().finish(),
    dispose: () => decoder?.dispose(),
  };
}

function openLayer(coding: Coding): BodyDecoder {
  return coding.format === "deflate" ? anyDeflate(coding) : openDecompressor(coding);
}

/** Waits for two bytes, which tell whether `deflate` has the zlib wrapper that some clients leave off. */
function anyDeflate(coding: Coding): BodyDecoder {
  let start: Uint8Array = EMPTY;
  let decompressor: Decompressor | undefined;
  const open = (): Decompressor => {
    decompressor = openDecompressor(hasZlibHeader(start) ? coding : { ...coding, format: "deflate-raw" });
    return decompressor;
  };
  return {
    write(bytes) {
      if (decompressor) return decompressor.write(bytes);
      start = concat([start, bytes]);
      return start.length < 2 ? [] : open().write(start);
    },
    finish: () => (decompressor ? decompressor.finish() : open().finish(start)),
    dispose: () => decompressor?.dispose(),
  };
}
