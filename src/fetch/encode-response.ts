import { isCompressibleType } from "../coding/media-types.js";
import { varyEdits } from "../content/edits.js";
import type { ContentNegotiation, ResponseFacts } from "../content/negotiation.js";
import type { ContentConfig } from "../content/options.js";
import { contentLength, type FieldEdits } from "../http/fields.js";
import { compressedStream, plainStream } from "./body-streams.js";
import { peek } from "./peek.js";
import { bunDefaultType, discard, fieldsOf, rebuild, refusal, withEdits } from "./responses.js";

/** The handler's response, or the representation of it that suits the client. */
export async function encodeResponse(
  method: string,
  response: Response,
  negotiation: ContentNegotiation,
  config: ContentConfig,
): Promise<Response> {
  const facts = factsOf(response, negotiation);
  const verdict = negotiation.judge(facts);
  if (verdict.coding) {
    // Asked for last: in Deno, merely touching the body costs a response its Content-Length.
    if (response.body === null) return response;
    const { start, isComplete, source } = await peek(response.body, facts.length);
    const length = isComplete ? start.length : facts.length;
    const { edits, body, encoder } = negotiation.choose({ ...facts, length }, start, verdict);
    if ("Bun" in globalThis && facts.fields["content-type"] === undefined)
      edits["Content-Type"] = bunDefaultType(start);
    // A fetched response still tells how it was framed, which must not stand beside a length.
    if (body) return rebuild(response, body, { ...edits, "Transfer-Encoding": undefined });
    if (encoder)
      return rebuild(response, compressedStream(source, encoder, { idleTimeout: config.idleTimeout }), edits);
    return rebuild(response, isComplete ? start : plainStream(source), edits);
  }

  // After any other method the work is done, and the client should learn its result.
  const isRead = method === "GET" || method === "HEAD";
  if (
    verdict.reason === "not-accepted" &&
    !negotiation.acceptance.identity &&
    isRead &&
    facts.status === 200
  ) {
    discard(response);
    const names = [...config.codings.map(({ name }) => name), "identity"];
    return refusal(406, `the available codings are ${names.join(", ")}`, { vary: "Accept-Encoding" });
  }
  const { edits } = negotiation.choose(facts, undefined, verdict);
  const describesCompressed = method === "HEAD" && facts.status === 200 && verdict.reason === undefined;
  return describesCompressed
    ? answerHead(response, facts, edits, negotiation)
    : withEdits(response, edits, method);
}

/** Whether this is a part of the plain body, for a client that may hold the start of the compressed one. */
export function isMismatchedPart(response: Response, negotiation: ContentNegotiation): boolean {
  if (!negotiation.mayResumeCoded || (response.status !== 206 && response.status !== 416)) return false;
  const whole = { ...factsOf(response, negotiation), status: 200, length: undefined };
  return negotiation.judge(whole).coding !== undefined;
}

function factsOf({ status, headers }: Response, { acceptance }: ContentNegotiation): ResponseFacts {
  const fields = fieldsOf(headers);
  const objection = () =>
    acceptance.identity && !isCompressibleType(fields["content-type"]) ? "media-type" : undefined;
  return { status, fields, length: contentLength(fields), objection };
}

/** Many handlers answer HEAD as they do GET. A server would then state the length of that plain body. */
async function answerHead(
  response: Response,
  { fields }: ResponseFacts,
  edits: FieldEdits,
  negotiation: ContentNegotiation,
): Promise<Response> {
  if (response.body !== null) {
    const { start, isComplete, source } = await peek(response.body, undefined);
    if (isComplete && start.length > 0 && negotiation.isTooSmall(start.length))
      return rebuild(response, start, varyEdits(fields));
    source.cancel();
  }
  // Deno states a length of 0 for a missing body, even in answer to HEAD. For a stream it states none.
  const noBody =
    "Deno" in globalThis ? new ReadableStream({ start: (controller) => controller.close() }) : null;
  return rebuild(response, noBody, edits);
}
