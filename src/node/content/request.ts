// The handler knows only the plain body, so it must not see conditions and ranges that refer to a compressed one.
import type { IncomingHttpHeaders } from "node:http";
import { extname } from "node:path";
import { lookup } from "mime-types";
import type { PlainReason } from "../../coding/report.js";
import { pathOf, type RequestFacts } from "../../content/facts.js";
import type { ContentNegotiation } from "../../content/negotiation.js";
import type { ContentConfig } from "../../content/options.js";
import { WITHOUT_RANGE } from "../../content/validators.js";
import { applyEdits, type FieldEdits, type Fields } from "../../http/fields.js";
import { forEachLine } from "../../http/lines.js";

/** What differs between `compression` and `attach`, for one exchange. */
export interface ContentSetup {
  readonly config: ContentConfig;
  /** Why a response with these headers is not to be compressed, if so. */
  objection(response: Fields, length: number | undefined): PlainReason | undefined;
}

/** That of the `compression` package. A shorter body fits one packet anyway. */
export const DEFAULT_THRESHOLD = 1024;

/** A weak tag never satisfies If-Range, and this one is nobody's. */
const UNMATCHED_TAG = 'W/"hopzip-whole"';

interface RequestHead {
  readonly headers: IncomingHttpHeaders;
  /** Some frameworks read these instead. */
  readonly rawHeaders?: string[] | undefined;
}

/**
 * `sent` is the request as the client sent it. A handler cannot be asked twice, so a Range that may continue compressed
 * bytes counts only if the response's type stays plain. That is the type in `responseHeaders` at the time when the
 * handler looks, or else that of the URL's extension.
 */
export function editRequest(
  { headers, rawHeaders = [] }: RequestHead,
  sent: RequestFacts,
  negotiation: ContentNegotiation,
  setup: ContentSetup,
  responseHeaders?: () => Fields,
): void {
  const edit = (edits: FieldEdits): void => {
    applyEdits(
      { set: (name, value) => Reflect.set(headers, name, value), delete: (name) => delete headers[name] },
      edits,
    );
    editRawHeaders(rawHeaders, edits);
  };
  const { requestEdits = {}, mayResumeCoded } = negotiation;
  edit(requestEdits);
  if (!mayResumeCoded || "range" in requestEdits) return;

  const guess = lookup(extname(pathOf(sent))) || undefined;
  const staysPlain = (): boolean => {
    const fields = { "content-type": guess, ...responseHeaders?.() };
    const facts = {
      status: 200,
      fields,
      length: undefined,
      objection: () => setup.objection(fields, undefined),
    };
    return fields["content-type"] !== undefined && !negotiation.judge(facts).coding;
  };
  const looksPlain = staysPlain();
  if (!responseHeaders) {
    if (!looksPlain) edit(WITHOUT_RANGE);
    return;
  }
  if (!looksPlain) editRawHeaders(rawHeaders, WITHOUT_RANGE);
  // File servers read Range first, then set the type, and then read If-Range.
  const [name, otherwise] = sent.fields["if-range"] === undefined ? ["range"] : ["if-range", UNMATCHED_TAG];
  let given = sent.fields[name];
  Object.defineProperty(headers, name, {
    configurable: true,
    // A gateway that copies the headers must not find one without a value.
    enumerable: looksPlain || otherwise !== undefined,
    get: () => (given === undefined || staysPlain() ? given : otherwise),
    set: (value: string | undefined) => {
      given = value;
    },
  });
}

/** Node remembers how many lines there are, so one is renamed and not removed. */
function editRawHeaders(raw: string[], edits: FieldEdits): void {
  forEachLine(raw, (written, _, at) => {
    const name = written.toLowerCase();
    if (!Object.hasOwn(edits, name)) return;
    const value = edits[name];
    if (value === undefined) raw[at] = `hopzip-ignored-${name}`;
    else raw[at + 1] = value;
  });
}
