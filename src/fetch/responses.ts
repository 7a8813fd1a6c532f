import type { OwnAnswer } from "../content/negotiation.js";
import { applyEdits, type FieldEdits } from "../http/fields.js";
import { beginsAsText } from "./signatures.js";

export function fieldsOf(headers: Headers): Readonly<Record<string, string | undefined>> {
  return Object.fromEntries(headers);
}

/** The same status with another body, and an edited copy of the headers. */
export function rebuild(
  { status, statusText, headers: given }: Response,
  body: Uint8Array | ReadableStream<Uint8Array> | null,
  edits: FieldEdits,
): Response {
  const headers = applyEdits(new Headers(given), edits);
  return respond(body, { status, statusText, headers });
}

export function ownResponse({ status, headers, body }: OwnAnswer): Response {
  return respond(body ?? null, { status, headers });
}

function respond(body: Uint8Array | ReadableStream<Uint8Array> | null, init: ResponseInit): Response {
  // Without "manual", workerd takes Content-Encoding as an order to compress, and adds a second layer.
  return new Response(body as BodyInit | null, { ...init, encodeBody: "manual" } as ResponseInit);
}

/**
 * Bun gives a body its default type only as it sends it, by whether it was a string, which a rebuilt response
 * no longer shows. Left without a type, a user's text could be sniffed as HTML.
 */
export function bunDefaultType(start: Uint8Array): string {
  return beginsAsText(start) ? "text/plain;charset=utf-8" : "application/octet-stream";
}

/**
 * A handler may return the same Response again if its body is not used, so that one is copied. Any other is used up by
 * this exchange, and is changed in place where it can be, which keeps the runtime's fast paths.
 */
export function withEdits(response: Response, edits: FieldEdits, method: string): Response {
  if (Object.keys(edits).length === 0) return response;
  if (response.status === 304 || (method === "HEAD" && response.body === null))
    return rebuild(response, response.body, edits);
  try {
    applyEdits(response.headers, edits);
    return response;
  } catch {
    // The headers of a fetched or cached response are immutable, and only trying tells.
    return rebuild(response, response.body, edits);
  }
}

/** Our own answer. The reason may quote the client, so it must never be taken for HTML. */
export function refusal(status: number, reason: string, fields: Record<string, string> = {}): Response {
  const headers = {
    "content-type": "text/plain; charset=utf-8",
    "x-content-type-options": "nosniff",
    ...fields,
  };
  return new Response(`${reason}\n`, { status, headers });
}

/** Tells the source of a body that will not be sent. */
export function discard(response: Response): void {
  response.body?.cancel().catch(() => {});
}
