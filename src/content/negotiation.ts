// Which representation a client gets. `withCompression`, `compression` and `attach` all ask here, and differ only
// in how they get at the headers and the body. One idea keeps HEAD and 304 right: they have no body, but must
// describe the representation that a GET would have carried.
import type { BodyEncoder } from "../body/encoder.js";
import { ZSTD } from "../coding/codings.js";
import { isReported, type PlainReason, reportBody } from "../coding/report.js";
import { cacheControlOf } from "../http/cache-control.js";
import { resumesBySharedValidator } from "../http/conditions.js";
import { type FieldEdits, type Fields, fieldText, hasContentEncoding, mediaTypeOf } from "../http/fields.js";
import type { Acceptance } from "./accept-encoding.js";
import { isOpaque, MIN_SAMPLE_LENGTH } from "./body-sample.js";
import { isForgeable, isPublic } from "./breach.js";
import type { ContentCoding } from "./codings.js";
import { DictionaryExchange } from "./dictionaries/exchange.js";
import { privateEdits } from "./dictionaries/fields.js";
import type { OwnAnswer } from "./dictionaries/site-dictionary.js";
import { compressedEdits, representationEdits, varyEdits } from "./edits.js";
import { type RequestFacts, type ResponseFacts, targetOf } from "./facts.js";
import type { ContentConfig } from "./options.js";
import { type BodyStart, compressAnew, isOneOfManyStreams, type Outcome } from "./outcome.js";
import { conditionEdits, heldCoding } from "./validators.js";

export type { OwnAnswer, RequestFacts, ResponseFacts };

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
  readonly #dictionaries: DictionaryExchange | undefined;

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
    this.#dictionaries =
      config.dictionaries && new DictionaryExchange(request, acceptance, config.dictionaries);
    this.ownAnswer = this.#dictionaries?.ownAnswer(acceptance);
  }

  /** Read anew each time, since an application may turn compression off by removing the header. */
  get acceptance(): Acceptance {
    const { negotiate, assumedCoding } = this.#config;
    return negotiate(fieldText(this.#request.fields, "accept-encoding") || assumedCoding);
  }

  /** What the headers alone allow. It changes nothing, and reports nothing. */
  judge(facts: ResponseFacts): Verdict {
    const { status, fields, length } = facts;
    if (status < 200 || status === 204 || status === 205) return { edits: {} };
    if (hasContentEncoding(fields)) return { reason: "already-coded", edits: {} };
    if (forbidsTransform(fields)) return { reason: "no-transform", edits: {} };
    // Many 304s do not say of what type they are.
    const unsuitable = status === 304 && fields["content-type"] === undefined ? undefined : facts.objection();
    if (unsuitable) return { reason: unsuitable, edits: {} };

    // From here on, another request could have had another answer.
    if (status === 206) return this.#plain(facts, "range");
    const { acceptance } = this;
    const held =
      status === 304 ? heldCoding(this.#ifNoneMatch, fieldText(fields, "etag"), acceptance) : undefined;
    if (held) return held === "identity" ? this.#plain(facts) : this.#describe(facts, held);
    const hasBody = this.#hasBody(status);
    // A client may take nothing but dcz. Whether it gets that shows later.
    const coding =
      acceptance.coding ?? (hasBody && acceptance.dcz && this.#dictionaries?.hash ? ZSTD : undefined);
    if (!coding) return this.#plain(facts, "not-accepted");
    if (this.#forbidsTransform) return this.#plain(facts, "no-transform");
    if (this.#isForgeable && !isPublic(fields)) return this.#plain(facts, "credentials");
    // Without a body, a length of 0 is mostly a framework's count of what was written.
    if (length !== undefined && (hasBody || length > 0) && this.isTooSmall(length))
      return this.#plain(facts, "too-small");
    if (hasBody) return { coding };
    // Only a download's bytes tell whether a GET would have it compressed, and most downloads are not.
    return this.#isOpaque(fields) ? this.#plain(facts, "incompressible") : this.#describe(facts, coding.name);
  }

  /**
   * Decides how the response leaves, and reports that. `start` is the body's first bytes, if the head could wait for
   * them. They are the whole body if there are `length` of them. `verdict` is for a caller that has judged already.
   */
  choose(facts: ResponseFacts, start?: Uint8Array, verdict = this.judge(facts)): Choice {
    if (!verdict.coding) {
      this.report(facts, verdict.reason);
      return verdict;
    }
    const outcome = this.#compress(facts, start);
    this.report(facts, typeof outcome === "string" ? outcome : outcome.coding);
    if (typeof outcome === "string") return this.#plain(facts, outcome);
    const { coding, body, encoder } = outcome;
    const edits = this.#withDictionaryEdits(
      compressedEdits(facts.fields, coding.name, body?.length),
      facts,
      coding.name,
    );
    return body ? { edits, body } : { edits, encoder };
  }

  isTooSmall(length: number): boolean {
    return length < this.#config.minLength && this.acceptance.identity;
  }

  report(
    { status, fields: response }: ResponseFacts,
    outcome: PlainReason | ContentCoding | undefined,
  ): void {
    if (outcome === undefined || !isReported() || !this.#hasBody(status) || this.#config.isOnHop) return;
    const request = { ":method": this.#request.method, ":path": targetOf(this.#request) };
    const result = typeof outcome === "string" ? outcome : [outcome];
    reportBody(
      undefined,
      "content-encoding",
      { request, response },
      result,
      false,
      this.#dictionaries?.noDelta,
    );
  }

  #plain(facts: ResponseFacts, reason?: PlainReason): Choice {
    return { reason, edits: this.#withDictionaryEdits(varyEdits(facts.fields), facts) };
  }

  /** For a HEAD or a 304. */
  #describe(facts: ResponseFacts, codingName: string): Choice {
    return {
      edits: this.#withDictionaryEdits(representationEdits(facts.fields, codingName), facts, codingName),
    };
  }

  #withDictionaryEdits(edits: FieldEdits, facts: ResponseFacts, codingName?: string): FieldEdits {
    if (!this.#dictionaries) return edits;
    return Object.assign(
      edits,
      this.#dictionaries.edits(facts),
      codingName === "dcz" && privateEdits(facts.fields),
    );
  }

  #compress(facts: ResponseFacts, start: Uint8Array | undefined): Outcome {
    const { length, mustStateLength = false } = facts;
    if (length !== undefined && (length === 0 || this.isTooSmall(length))) return "too-small";
    const body = {
      start,
      length,
      isWhole: length !== undefined && start?.length === length,
      mustStateLength,
    };
    if (!this.#dictionaries) return this.#compressOrRecall(facts, body);
    return this.#dictionaries.compress(facts, body, (siteCoding) =>
      this.#compressOrRecall(facts, body, siteCoding),
    );
  }

  #compressOrRecall({ fields }: ResponseFacts, body: BodyStart, siteCoding?: ContentCoding): Outcome {
    const { responseCache, isFiltered = false } = this.#config;
    const codings = this.#codingsFor(fields, body, siteCoding);
    const key = responseCache?.keyOf(targetOf(this.#request), fields);
    const recalled =
      key && codings[0] && responseCache?.recall(key, codings[0], body, this.#request.waitUntil);
    if (recalled) return recalled;
    const mayGrow =
      !this.acceptance.identity || (isFiltered && (body.length ?? Infinity) < MIN_SAMPLE_LENGTH);
    const outcome = compressAnew(codings, body, { mayGrow, isOpaqueType: () => this.#isOpaque(fields) });
    return key && responseCache && typeof outcome !== "string"
      ? responseCache.remember(key, body, outcome)
      : outcome;
  }

  /** In the order to try them. Event streams get the light encoder, unless a dictionary makes the larger one pay. */
  #codingsFor(fields: Fields, body: BodyStart, siteCoding: ContentCoding | undefined): ContentCoding[] {
    const { coding, lighter } = this.acceptance;
    if (lighter && isOneOfManyStreams(body)) return [lighter];
    const isEventStream = body.length === undefined && EVENT_TYPES.includes(mediaTypeOf(fields) ?? "");
    return [siteCoding, lighter && isEventStream ? undefined : coding, lighter].filter(
      (each) => each !== undefined,
    );
  }

  #isOpaque(response: Fields): boolean {
    return this.acceptance.identity && isOpaque(response, this.#config.isFiltered ?? false);
  }

  #hasBody(status: number): boolean {
    return status !== 304 && this.#request.method !== "HEAD";
  }
}

function forbidsTransform(fields: Fields): boolean {
  return cacheControlOf(fields).has("no-transform");
}
