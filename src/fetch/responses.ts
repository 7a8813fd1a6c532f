import type { FieldEdits } from "../http/fields.js";
import { beginsAsText } from "./signatures.js";

export function fieldsOf(headers: Headers): Readonly<Record<string, string | undefined>> {
  return Object.fromEntries(headers);
}

function applyEdits(headers: Headers, edits: FieldEdits): Headers {
  for (const [name, value] of Object.entries(edits)) {
    if (value === undefined) headers.delete(name);
    else headers.set(name, value);
  }
  return headers;
}

export function edited(headers: Headers, edits: FieldEdits): Headers {
  return applyEdits(new Headers(headers), edits);
}

/** The same status with another body and headers. */
export function rebuild(
  { status, statusText }: Response,
  body: Uint8Array | ReadableStream<Uint8Array> | null,
  headers: Headers,
): Response {
  // Without "manual", workerd takes Content-Encoding as an order to compress, and adds a second layer.
  const init = { status, statusText, headers, encodeBody: "manual" };
  return new Response(body as BodyInit | null, init);
}

/**
 * Bun gives a body its default type only as it sends it, by whether it was a string, which a rebuilt response
 * no longer shows. Left without a type, a user's text could be sniffed as HTML.
 */
export function bunDefaultType(start: Uint8Array): string {
  return beginsAsText(start) ? "text/plain;charset=utf-8" : "application/octet-stream";
}

/** The response is changed in place where it can be, which keeps the runtime's fast paths. */
export function withEdits(response: Response, edits: FieldEdits): Response {
  try {
    applyEdits(response.headers, edits);
    return response;
  } catch {
    // The headers of a fetched or cached response are immutable, and only trying tells.
    return rebuild(response, response.body, edited(response.headers, edits));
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
