// Content-Encoding for node:http2's core API, where the head is one call to `respond`.
import { createReadStream, type Stats } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import http2, {
  type IncomingHttpHeaders,
  type OutgoingHttpHeaders,
  type ServerHttp2Stream,
  type ServerStreamFileResponseOptions,
  type ServerStreamResponseOptions,
} from "node:http2";
import { contentLength, lowerCaseFields } from "../../coding/fields.js";
import { WITHOUT_RANGE } from "../../content/conditions.js";
import { type FieldEdits, varyEdits } from "../../content/edits.js";
import { ContentNegotiation, type ResponseFacts } from "../../content/negotiation.js";
import { groupHeaders } from "../http1/header-lines.js";
import { reportAsContent } from "../reported.js";
import { CodedOutput } from "./coded-output.js";
import { editFields, editRawFields } from "./request-fields.js";
import type { ContentSetup } from "./setup.js";

/** Makes the stream code the body of its response for this client. */
export function codeStream(
  stream: ServerHttp2Stream,
  request: IncomingHttpHeaders,
  rawRequest: string[],
  setup: ContentSetup,
): void {
  if (!setup.config.isOnHop) reportAsContent(stream);
  const facts = { method: request[":method"], url: request[":path"], fields: request };
  const negotiation = new ContentNegotiation(facts, setup.config);
  const requestEdits = { ...negotiation.requestEdits, ...(negotiation.mayResumeCoded && WITHOUT_RANGE) };
  editFields(request, requestEdits);
  editRawFields(rawRequest, requestEdits);

  const factsOf = (headers: OutgoingHttpHeaders, length?: number): ResponseFacts => {
    const fields = lowerCaseFields(headers);
    const status = Number(fields[":status"] ?? 200);
    return {
      status,
      fields,
      length: length ?? contentLength(fields),
      objection: () => setup.objection(fields),
    };
  };
  const { respond, respondWithFile, respondWithFD, close } = stream;
  const output: CodedOutput = new CodedOutput(stream, setup.config.idleTimeout, () => {
    if (stream.closed || stream.destroyed) output.abandon();
    else if (!stream.headersSent) stream.respond();
  });

  stream.respond = (given, options) => {
    if (stream.headersSent || stream.closed || stream.destroyed) return respond.call(stream, given, options);
    const headers = toObject(given);
    const edits = output.choose(negotiation, factsOf(headers, options?.endStream ? 0 : undefined));
    try {
      respond.call(stream, applyEdits(headers, edits), options);
    } catch (error) {
      output.abandon();
      throw error;
    }
  };

  // Node sends all that was written before it closes gracefully, but it has yet to see what we hold.
  stream.close = (code, callback) => {
    if (code) close.call(stream, code, callback);
    else output.afterEnd(() => close.call(stream, code, callback));
  };

  /** Node sends a file natively. Its `statCheck` is the last word before that, and the place to take the file over. */
  const diverted = <Options extends ServerStreamFileResponseOptions>(
    source: string | number | FileHandle,
    options: Options | undefined,
  ): Options => {
    const statCheck = (stats: Stats, headers: OutgoingHttpHeaders, ...rest: unknown[]): boolean => {
      const answer: unknown =
        options?.statCheck && Reflect.apply(options.statCheck, stream, [stats, headers, ...rest]);
      if (answer === false || stream.headersSent) return false;
      const { offset = 0, length = -1 } = (rest[0] ?? options ?? {}) as ServerStreamFileResponseOptions;
      const size = Math.min(stats.size - offset, length < 0 ? Infinity : length);
      const file = factsOf(headers, size);
      const verdict = negotiation.judge(file);
      if (verdict.coding && stats.isFile() && offset >= 0 && size > 0) {
        stream.respond(
          applyEdits(headers, { "content-length": String(size) }),
          options as ServerStreamResponseOptions,
        );
        sendFile(stream, source, offset, size);
        return false;
      }
      negotiation.report(file, verdict.coding ? "media-type" : verdict.reason);
      applyEdits(headers, verdict.coding ? varyEdits(file.fields) : verdict.edits);
      return true;
    };
    // Node's own check must find a `statCheck` that is no function.
    return (
      typeof (options?.statCheck ?? statCheck) === "function" ? { ...options, statCheck } : options
    ) as Options;
  };
  stream.respondWithFile = (path, headers, options) =>
    respondWithFile.call(stream, path, headers, diverted(path, options));
  stream.respondWithFD = (fd, headers, options) =>
    respondWithFD.call(stream, fd, headers, diverted(fd, options));
}

function sendFile(
  stream: ServerHttp2Stream,
  source: string | number | FileHandle,
  start: number,
  size: number,
): void {
  const range = { start, end: start + size - 1 };
  const fd = typeof source === "number" ? source : (source as Partial<FileHandle>).fd;
  // A descriptor stays the application's to close, and destroying its reader would close it.
  const file =
    fd === undefined
      ? createReadStream(source as string, range)
      : createReadStream("", { ...range, fd, autoClose: false });
  if (fd === undefined) stream.once("close", () => file.destroy());
  file.on("error", () => stream.close(http2.constants.NGHTTP2_INTERNAL_ERROR)).pipe(stream);
}

/** A copy, with its symbols. Newer versions of Node also take names and values in turn. */
function toObject(given: OutgoingHttpHeaders | undefined): OutgoingHttpHeaders {
  if (!Array.isArray(given)) return { ...given };
  const sensitive = Reflect.get(given, http2.sensitiveHeaders);
  return { ...Object.fromEntries(groupHeaders(given).values()), [http2.sensitiveHeaders]: sensitive };
}

/** The application may have written the names in any case. */
function applyEdits(headers: OutgoingHttpHeaders, edits: FieldEdits): OutgoingHttpHeaders {
  const lowerCase = lowerCaseFields(edits) as FieldEdits;
  for (const name of Object.keys(headers)) {
    if (Object.hasOwn(lowerCase, name.toLowerCase())) delete headers[name];
  }
  for (const [name, value] of Object.entries(lowerCase)) {
    if (value !== undefined) headers[name] = value;
  }
  return headers;
}
