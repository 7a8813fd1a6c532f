import { openCompressor } from "../coding/coders.js";
import type { Coding } from "../coding/codings.js";
import { isCompressibleType } from "../coding/media-types.js";
import type { PlainReason } from "../coding/report.js";
import { codedEdits, varyEdits } from "../content/edits.js";
import { codeWhole, openStream } from "../content/first-bytes.js";
import type { ContentNegotiation, ResponseFacts } from "../content/negotiation.js";
import type { ContentConfig } from "../content/options.js";
import { contentLength, type FieldEdits } from "../http/fields.js";
import { liveEncoder } from "./live-encoder.js";
import { type Peeked, peek } from "./peek.js";
import { bunDefaultType, discard, edited, fieldsOf, rebuild, refusal, withEdits } from "./responses.js";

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
    const body = await peek(response.body, facts.length);
    return encodeBody(response, facts, body, verdict.coding, negotiation, config.idleTimeout);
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
  negotiation.report(facts, verdict.reason);
  const describesCoded = method === "HEAD" && facts.status === 200 && verdict.reason === undefined;
  return describesCoded
    ? answerHead(response, facts, verdict.edits, negotiation)
    : withEdits(response, verdict.edits);
}

/** Whether this is a part of the plain body, for a client that may hold the start of the coded one. */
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

function encodeBody(
  response: Response,
  facts: ResponseFacts,
  { start, isComplete, stream }: Peeked,
  coding: Coding,
  negotiation: ContentNegotiation,
  idleTimeout: number,
): Response {
  const { fields } = facts;
  const send = (body: Uint8Array | ReadableStream, outcome: Coding | PlainReason, edits: FieldEdits) => {
    negotiation.report(facts, outcome);
    if ("Bun" in globalThis && fields["content-type"] === undefined)
      edits["Content-Type"] = bunDefaultType(start);
    return rebuild(response, body, edited(response.headers, edits));
  };
  if (isComplete) {
    const coded = negotiation.isTooSmall(start.length)
      ? "too-small"
      : codeWhole(coding, start, negotiation.acceptance.identity);
    if (typeof coded === "string") return send(start, coded, varyEdits(fields));
    // A fetched response still tells how it was framed, which must not stand beside a length.
    return send(coded, coding, {
      ...codedEdits(fields, coding, coded.length),
      "Transfer-Encoding": undefined,
    });
  }
  const opened = openStream(negotiation.acceptance, { ...facts, start }, openCompressor);
  if (typeof opened === "string") return send(stream(), opened, varyEdits(fields));
  const body = stream().pipeThrough(liveEncoder(opened.encoder, idleTimeout));
  return send(body, opened.coding, codedEdits(fields, opened.coding));
}

/** Many handlers answer HEAD as they do GET. A server would then state the length of that plain body. */
async function answerHead(
  response: Response,
  { fields }: ResponseFacts,
  edits: FieldEdits,
  negotiation: ContentNegotiation,
): Promise<Response> {
  if (response.body === null) {
    const body = noBody();
    return body ? rebuild(response, body, edited(response.headers, edits)) : withEdits(response, edits);
  }
  const { start, isComplete, stream } = await peek(response.body, undefined);
  if (isComplete && start.length > 0 && negotiation.isTooSmall(start.length)) {
    return rebuild(response, start, edited(response.headers, varyEdits(fields)));
  }
  stream()
    .cancel()
    .catch(() => {});
  return rebuild(response, noBody(), edited(response.headers, edits));
}

/** Deno states a length of 0 for a missing body, even in answer to HEAD. For a stream it states none. */
function noBody(): ReadableStream<Uint8Array> | null {
  return "Deno" in globalThis ? new ReadableStream({ start: (controller) => controller.close() }) : null;
}
