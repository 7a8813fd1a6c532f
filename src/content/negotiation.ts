// Which representation a client gets. `withCompression`, `compression` and `attach` all ask here, and differ only
// in how they get at the fields and the body. One idea keeps HEAD and 304 right: they have no body, but must
// describe the representation that a GET would have carried.
import type { Coding } from "../coding/codings.js";
import { isReported, type PlainReason, reportBody } from "../coding/report.js";
import { resumesBySharedValidator } from "../http/conditions.js";
import {
  type FieldEdits,
  type Fields,
  fieldText,
  hasContentEncoding,
  hasCredentials,
} from "../http/fields.js";
import { parseList } from "../http/list.js";
import { type Acceptance, codingsOf } from "./accept-encoding.js";
import { conditionEdits } from "./conditions.js";
import { representationEdits, varyEdits } from "./edits.js";
import { codedTag } from "./etag.js";
import type { ContentConfig } from "./options.js";

export interface RequestFacts {
  readonly method: string | undefined;
  /** A path, or a whole URL. */
  readonly url: string | undefined;
  readonly fields: Fields;
}

export interface ResponseFacts {
  readonly status: number;
  readonly fields: Fields;
  /** The body's whole length, where it is known. */
  readonly length: number | undefined;
  /** Why bodies of this kind are not to be coded, if so. It is asked at most once. */
  objection(): PlainReason | undefined;
}

/** The coding to give the body. Or else what the fields need without one, and the reason if it stays plain. */
export type Verdict =
  | { readonly coding: Coding }
  | { readonly coding?: undefined; readonly edits: FieldEdits; readonly reason?: PlainReason };

/** One exchange. It looks for secrets in the request at once, since middleware may remove credentials. */
export class ContentNegotiation {
  /** What to change in the request before the handler sees it. */
  readonly requestEdits: FieldEdits | undefined;
  /** Whether the client asks for the rest of a body that it may have begun to get coded. */
  readonly mayResumeCoded: boolean;
  readonly #request: RequestFacts;
  readonly #objection: PlainReason | undefined;
  readonly #heldTags: string | undefined;
  readonly #config: ContentConfig;

  constructor(request: RequestFacts, config: ContentConfig) {
    const { fields } = request;
    this.#request = request;
    this.#config = config;
    const { coding } = this.acceptance;
    this.requestEdits = conditionEdits(fields, this.acceptance);
    this.mayResumeCoded = coding !== undefined && resumesBySharedValidator(fields);
    this.#objection = objectionOf(fields, config);
    this.#heldTags = fieldText(fields, "if-none-match");
  }

  /** Read anew each time, since an application may turn coding off by removing the field. */
  get acceptance(): Acceptance {
    const { negotiate, assumedCoding } = this.#config;
    return negotiate(fieldText(this.#request.fields, "accept-encoding") || assumedCoding);
  }

  judge({ status, fields, length, objection }: ResponseFacts): Verdict {
    if (status < 200 || status === 204 || status === 205) return { edits: {} };
    if (hasContentEncoding(fields)) return { reason: "already-coded", edits: {} };
    if (forbidsTransform(fields)) return { reason: "no-transform", edits: {} };
    // Most 304s do not say of what type they are.
    const unsuitable = status === 304 && fields["content-type"] === undefined ? undefined : objection();
    if (unsuitable) return { reason: unsuitable, edits: {} };

    // From here on, another request could have had another answer.
    const plain = (reason: PlainReason): Verdict => ({ reason, edits: varyEdits(fields) });
    if (status === 206) return plain("range");
    const { coding } = this.acceptance;
    if (!coding) return plain("not-accepted");
    const held = status === 304 ? this.#heldRepresentation(fields) : undefined;
    if (held === "plain") return { edits: varyEdits(fields) };
    const hasBody = this.#hasBody(status);
    // Without a body, a length of 0 is mostly a framework's count of what was written.
    const isTiny = length !== undefined && (hasBody || length > 0) && this.isTooSmall(length);
    const reason = this.#objection ?? (isTiny ? "too-small" : undefined);
    if (reason && !held) return plain(reason);
    return hasBody ? { coding } : { edits: representationEdits(fields, held ?? coding) };
  }

  isTooSmall(length: number): boolean {
    return length < this.#config.minLength && this.acceptance.identity;
  }

  report({ status, fields: response }: ResponseFacts, outcome: Coding | PlainReason | undefined): void {
    if (outcome === undefined || !isReported() || !this.#hasBody(status) || this.#config.isOnHop) return;
    const { method, url } = this.#request;
    const request = { ":method": method, ":path": url?.replace(/^\w+:\/\/[^/]*/, "") };
    reportBody(
      undefined,
      "content-encoding",
      { request, response },
      typeof outcome === "string" ? outcome : [outcome],
    );
  }

  #hasBody(status: number): boolean {
    return status !== 304 && this.#request.method !== "HEAD";
  }

  /** A 304 must name the representation that the client holds (RFC 9110 section 15.4.5), where it has told us. */
  #heldRepresentation(response: Fields): Coding | "plain" | undefined {
    const tag = fieldText(response, "etag");
    // A weak tag stands for both.
    if (!tag || tag.startsWith("W/") || !this.#heldTags) return undefined;
    const held = codingsOf(this.acceptance).find((coding) => this.#heldTags?.includes(codedTag(tag, coding)));
    return held ?? (this.#heldTags.includes(tag) ? "plain" : undefined);
  }
}

function objectionOf(request: Fields, { codeCrossSite }: ContentConfig): PlainReason | undefined {
  if (forbidsTransform(request)) return "no-transform";
  // BREACH needs the victim's browser to send the attacker's text with the victim's credentials.
  const isExposed = !codeCrossSite && request["sec-fetch-site"] === "cross-site" && hasCredentials(request);
  return isExposed ? "credentials" : undefined;
}

function forbidsTransform(fields: Fields): boolean {
  return parseList(fields["cache-control"]).includes("no-transform");
}
