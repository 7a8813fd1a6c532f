// Content-Encoding for node:http2's core API, where the head is one call to `respond`.
import http2, {
  type IncomingHttpHeaders,
  type OutgoingHttpHeaders,
  type ServerHttp2Stream,
} from "node:http2";
import { WITHOUT_RANGE } from "../../content/conditions.js";
import { varyEdits } from "../../content/edits.js";
import { ContentNegotiation, type ResponseFacts } from "../../content/negotiation.js";
import { contentLength, type FieldEdits } from "../../http/fields.js";
import { fieldsAsSent } from "../../http/lines.js";
import { groupHeaders } from "../http1/header-lines.js";
import { reportAsContent } from "../reported.js";
import { CodedOutput } from "./coded-output.js";
import { divertFiles } from "./files.js";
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
    const fields = fieldsAsSent(headers);
    const status = Number(fields[":status"] ?? 200);
    return {
      status,
      fields,
      length: length ?? contentLength(fields),
      objection: () => setup.objection(fields),
    };
  };
  const { respond } = stream;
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

  divertFiles(stream, (headers, size) => {
    const file = factsOf(headers, size);
    const verdict = negotiation.judge(file);
    if (verdict.coding && size !== undefined) {
      applyEdits(headers, { "content-length": String(size) });
      return true;
    }
    negotiation.report(file, verdict.coding ? "media-type" : verdict.reason);
    applyEdits(headers, verdict.coding ? varyEdits(file.fields) : verdict.edits);
    return false;
  });
}

/** A copy, with its symbols. Newer versions of Node also take names and values in turn. */
function toObject(given: OutgoingHttpHeaders | undefined): OutgoingHttpHeaders {
  if (!Array.isArray(given)) return { ...given };
  const sensitive = Reflect.get(given, http2.sensitiveHeaders);
  return { ...Object.fromEntries(groupHeaders(given).values()), [http2.sensitiveHeaders]: sensitive };
}

/** The application may have written the names in any case. */
function applyEdits(headers: OutgoingHttpHeaders, edits: FieldEdits): OutgoingHttpHeaders {
  const lowerCase = Object.fromEntries(
    Object.entries(edits).map(([name, value]) => [name.toLowerCase(), value]),
  );
  for (const name of Object.keys(headers)) {
    if (Object.hasOwn(lowerCase, name.toLowerCase())) delete headers[name];
  }
  for (const [name, value] of Object.entries(lowerCase)) {
    if (value !== undefined) headers[name] = value;
  }
  return headers;
}
