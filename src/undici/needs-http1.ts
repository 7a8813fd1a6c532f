// Before version 8, undici hands node:http2 requests that only HTTP/1.1 can carry, and what that throws ends the
// process. Such requests get a pool of their own, which speaks only HTTP/1.1.
import type { Dispatcher } from "undici";
import { type GivenHead, type Line, linesOf } from "../http/lines.js";

type Request = Dispatcher.DispatchOptions;

/** undici deals with the other connection-specific headers itself (RFC 9113 section 8.2.2). */
const CONNECTION_SPECIFIC = new Set(["te", "proxy-connection", "http2-settings"]);

export function leavesHttp({ upgrade, method }: Request): boolean {
  return Boolean(upgrade) || method === "CONNECT";
}

export function needsHttp1({ method, body, headers }: Request): boolean {
  if (body != null && (method === "GET" || method === "HEAD")) return true;
  const spellings = new Map<string, string>();
  for (const [name, value] of linesIn(headers)) {
    if (value === undefined) continue;
    const key = String(name).toLowerCase();
    const earlier = spellings.get(key);
    if (CONNECTION_SPECIFIC.has(key) && (earlier || key !== "te" || String(value) !== "trailers"))
      return true;
    // undici joins the lines of one spelling. node:http2 refuses a second line of many headers.
    if (earlier && earlier !== name) return true;
    spellings.set(key, name);
  }
  return false;
}

/** An iterator can be read only once, and undici must read it after us. */
export function withRereadableHeaders(request: Request): Request {
  const headers = request.headers as Partial<IterableIterator<Line>> | undefined;
  if (typeof headers?.next !== "function" || !headers[Symbol.iterator]) return request;
  const lines = [...(headers as Iterable<Line>)];
  return { ...request, headers: { [Symbol.iterator]: () => lines.values() } as Iterable<[string, string]> };
}

/** What is malformed is left for undici to refuse. */
function linesIn(headers: Request["headers"]): Line[] {
  if (typeof headers !== "object" || headers === null) return [];
  const isIterable = !Array.isArray(headers) && Symbol.iterator in headers;
  return (isIterable ? [...(headers as Iterable<Line>)] : linesOf(headers as GivenHead)).filter(
    Array.isArray,
  ) as Line[];
}
