import { applyEdits, type FieldEdits } from "../http/fields.js";

/** Cloudflare puts its own Accept-Encoding in the client's place, and that never lists `dcz`. */
export function requestFields(request: Request): Readonly<Record<string, string | undefined>> {
  const fields = Object.fromEntries(request.headers);
  const accepted = (request as { cf?: { clientAcceptEncoding?: string } }).cf?.clientAcceptEncoding;
  if (accepted) fields["accept-encoding"] = accepted;
  return fields;
}

/** A copy with other headers, and perhaps another body. */
export function copyRequest(request: Request, edits: FieldEdits, body?: ReadableStream<Uint8Array>): Request {
  const init = {
    headers: applyEdits(new Headers(request.headers), edits),
    ...(body && { body, duplex: "half" }),
  };
  // Deno warns whoever reads `signal`, as its constructor does. So that is left to the handler.
  if ("Deno" in globalThis)
    return Object.defineProperty(rebuild(request, init), "signal", { get: () => request.signal });
  try {
    return new Request(request, init);
  } catch {
    // Servers for Node hand over a stand-in, which only looks like a Request.
    return rebuild(request, { ...init, signal: request.signal });
  }
}

function rebuild(request: Request, init: RequestInit): Request {
  const { url, method, redirect } = request;
  const body = init.body ?? (method === "GET" || method === "HEAD" ? null : request.body);
  return new Request(url, { method, redirect, ...init, body, duplex: "half" } as RequestInit);
}
