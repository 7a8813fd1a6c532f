// Which representation a client gets. `withCompression`, `compression` and `attach` all ask here, and differ only
// in how they get at the headers and the body. One idea keeps HEAD and 304 right: they have no body, but must
// describe the representation that a GET would have carried.
import type { BodyEncoder } from "../body/encoder.js";
import { codecMemory, hasRoomToEncode } from "../codec/memory.js";
import { ifRoom } from "../coding/coders.js";
import { isReported, type PlainReason, reportBody } from "../coding/report.js";
import { cacheControlOf } from "../http/cache-control.js";
import { resumesBySharedValidator } from "../http/conditions.js";
import { type FieldEdits, type Fields, fieldText, hasContentEncoding, mediaTypeOf } from "../http/fields.js";
import type { Acceptance } from "./accept-encoding.js";
import { isOpaque, isWorthStreaming, MIN_SAMPLE_LENGTH } from "./body-sample.js";
import { isForgeable, isPublic } from "./breach.js";
import { type ContentCoding, ContentEncoder, compressBody, WHOLE_LENGTH } from "./codings.js";
import { compressedEdits, representationEdits, varyEdits } from "./edits.js";
import type { ContentConfig } from "./options.js";
import { conditionEdits, heldCoding } from "./validators.js";

export interface RequestFacts {
  readonly method: string | undefined;
  /** The path and query as the client sent them, or a whole URL. */
  readonly url: string | undefined;
  readonly fields: Fields;
  /** The path that a middleware is mounted at, such as "/api". */
  readonly basePath?: string | undefined;
}

export interface ResponseFacts {
  readonly status: number;
  /** As they will be sent. For a 304, also the Content-Type that the application had set and then removed. */
  readonly fields: Fields;
  /** The body's whole length, where it is known. */
  readonly length: number | undefined;
  /** Whether a body without a Content-Length would look whole if it broke off, as on HTTP/1.0. */
  readonly mustStateLength?: boolean | undefined;
  /** Why bodies of this kind are not to be compressed, if so. It is asked at most once. */
  objection(): PlainReason | undefined;
}

/** The coding to give the body. Or else what the headers need without one, and the reason if it stays plain. */
export type Verdict =
  | { readonly coding: ContentCoding }
  | { readonly coding?: undefined; readonly edits: FieldEdits; readonly reason?: PlainReason };

/** How a response leaves. With neither `body` nor `encoder`, its body goes as it is. */
export interface Choice {
  readonly edits: FieldEdits;
  /** The whole compressed body, to send in place of the first bytes. `edits` states its length. */
  readonly body?: Uint8Array;
  /** For an `EncodingPump`, which must be given the first bytes too. It holds memory until it is disposed of. */
  readonly encoder?: BodyEncoder;
  readonly reason?: PlainReason | undefined;
}

/** A response that hopzip gives by itself. It needs no further edits. */
export interface OwnAnswer {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Uint8Array | undefined;
}

/** The most that is compressed in one call, where a stream will not do. It stalls the event loop for a few milliseconds. */
const MAX_UNSLICED = 1024 * 1024;
/** From this length on, a first write is part of a bulk body rather than an event. */
const BULK_WRITE = 4096;
/** Of the budget. With the default one, 10,000 light encoders fit beside this much. */
const QUIET_SHARE = 1 / 64;
const EVENT_TYPES = [
  "text/event-stream",
  "application/x-ndjson",
  "application/json-seq",
  "application/jsonl",
];

/** One exchange. It looks for secrets in the request at once, since middleware may remove credentials. */
export class ContentNegotiation {
  /** What to change in the request before the handler sees it. */
  readonly requestEdits: FieldEdits | undefined;
  /** Whether the client asks for the rest of a body that it may have begun to get compressed. */
  readonly mayResumeCoded: boolean;
  /** If there is one, the adapter sends it and does not call the handler. */
  readonly ownAnswer: OwnAnswer | undefined;
  readonly #request: RequestFacts;
  readonly #isForgeable: boolean;
  readonly #forbidsTransform: boolean;
  readonly #ifNoneMatch: string | undefined;
  readonly #config: ContentConfig;

  constructor(request: RequestFacts, config: ContentConfig) {
    const { fields } = request;
    this.#request = request;
    this.#config = config;
    const { acceptance } = this;
    this.requestEdits = conditionEdits(fields, acceptance);
    this.mayResumeCoded = acceptance.coding !== undefined && resumesBySharedValidator(fields);
    this.#isForgeable = !config.codeCrossSite && isForgeable(fields);
    this.#forbidsTransform = forbidsTransform(fields);
    this.#ifNoneMatch = fieldText(fields, "if-none-match");
  }

  /** Read anew each time, since an application may turn compression off by removing the header. */
  get acceptance(): Acceptance {
    const { negotiate, assumedCoding } = this.#config;
    return negotiate(fieldText(this.#request.fields, "accept-encoding") || assumedCoding);
  }

  /** What the headers alone allow. It changes nothing, and reports nothing. */
  judge({ status, fields, length, objection }: ResponseFacts): Verdict {
    if (status < 200 || status === 204 || status === 205) return { edits: {} };
    if (hasContentEncoding(fields)) return { reason: "already-coded", edits: {} };
    if (forbidsTransform(fields)) return { reason: "no-transform", edits: {} };
    // Many 304s do not say of what type they are.
    const unsuitable = status === 304 && fields["content-type"] === undefined ? undefined : objection();
    if (unsuitable) return { reason: unsuitable, edits: {} };

    // From here on, another request could have had another answer.
    const plain = (reason: PlainReason): Verdict => ({ reason, edits: varyEdits(fields) });
    if (status === 206) return plain("range");
    const { acceptance } = this;
    const held =
      status === 304 ? heldCoding(this.#ifNoneMatch, fieldText(fields, "etag"), acceptance) : undefined;
    if (held) return { edits: held === "identity" ? varyEdits(fields) : representationEdits(fields, held) };
    const { coding } = acceptance;
    if (!coding) return plain("not-accepted");
    if (this.#forbidsTransform) return plain("no-transform");
    if (this.#isForgeable && !isPublic(fields)) return plain("credentials");
    const hasBody = this.#hasBody(status);
    // Without a body, a length of 0 is mostly a framework's count of what was written.
    if (length !== undefined && (hasBody || length > 0) && this.isTooSmall(length)) return plain("too-small");
    if (hasBody) return { coding };
    // Only a download's bytes tell whether a GET would have it compressed, and most downloads are not.
    return this.#isOpaque(fields)
      ? plain("incompressible")
      : { edits: representationEdits(fields, coding.name) };
  }

  /**
   * Decides how the response leaves, and reports that. `start` is the body's first bytes, if the head could wait for
   * them. They are the whole body if there are `length` of them. `verdict` is for a caller that has judged already.
   */
  choose(facts: ResponseFacts, start?: Uint8Array, verdict = this.judge(facts)): Choice {
    const choice = verdict.coding ? this.#compress(verdict.coding, facts, start) : verdict;
    this.report(facts, choice.reason ?? choice.edits["Content-Encoding"]);
    return choice;
  }

  isTooSmall(length: number): boolean {
    return length < this.#config.minLength && this.acceptance.identity;
  }

  /** `outcome` is a reason, or the name of a coding. */
  report({ status, fields: response }: ResponseFacts, outcome: string | ContentCoding | undefined): void {
    if (outcome === undefined || !isReported() || !this.#hasBody(status) || this.#config.isOnHop) return;
    const { method, url } = this.#request;
    const request = { ":method": method, ":path": url?.replace(/^\w+:\/\/[^/]*/, "") };
    const coding =
      typeof outcome === "string" ? this.#config.codings.find(({ name }) => name === outcome) : outcome;
    reportBody(
      undefined,
      "content-encoding",
      { request, response },
      coding ? [coding] : (outcome as PlainReason),
    );
  }

  #compress(coding: ContentCoding, facts: ResponseFacts, start: Uint8Array | undefined): Choice {
    const { fields, length, mustStateLength } = facts;
    const plain = (reason: PlainReason): Choice => ({ reason, edits: varyEdits(fields) });
    if (length !== undefined && (length === 0 || this.isTooSmall(length))) return plain("too-small");
    const { identity, lighter } = this.acceptance;

    if (start && start.length === length && length <= (mustStateLength ? MAX_UNSLICED : WHOLE_LENGTH)) {
      if (!hasRoomToEncode(length)) return plain("no-memory");
      const body = compressBody(coding, start);
      const mayGrow = !identity || (this.#config.isFiltered && length < MIN_SAMPLE_LENGTH);
      if (body.length >= length && !mayGrow) return plain("incompressible");
      return { edits: compressedEdits(fields, coding.name, body.length), body };
    }

    if (mustStateLength) return plain("needs-length");
    if (identity && !isWorthStreaming(start, length, this.#isOpaque(fields))) return plain("incompressible");
    for (const each of lighter && needsLightEncoder(facts, start) ? [lighter] : [coding, lighter]) {
      const encoder = each && ifRoom(() => new ContentEncoder(each));
      if (encoder) return { edits: compressedEdits(fields, each.name), encoder };
    }
    return plain("no-memory");
  }

  #isOpaque(response: Fields): boolean {
    return this.acceptance.identity && isOpaque(response, this.#config.isFiltered ?? false);
  }

  #hasBody(status: number): boolean {
    return status !== 304 && this.#request.method !== "HEAD";
  }
}

/** Streams of small writes live long and come in thousands. One that may be such gets a large encoder only in quiet times. */
function needsLightEncoder({ fields, length }: ResponseFacts, start: Uint8Array | undefined): boolean {
  if (length !== undefined) return false;
  if (EVENT_TYPES.includes(mediaTypeOf(fields) ?? "")) return true;
  const { used, limit } = codecMemory();
  return (start?.length ?? 0) < BULK_WRITE && used > limit * QUIET_SHARE;
}

function forbidsTransform(fields: Fields): boolean {
  return cacheControlOf(fields).has("no-transform");
}
