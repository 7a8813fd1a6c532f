// What an adapter tells the rules of this folder about an exchange.
import type { PlainReason } from "../coding/report.js";
import type { Fields } from "../http/fields.js";
import type { WaitUntil } from "./background.js";

export interface RequestFacts {
  readonly method: string | undefined;
  /** The path and query as the client sent them, or a whole URL. */
  readonly url: string | undefined;
  readonly fields: Fields;
  /** The path that a middleware is mounted at, such as "/api". */
  readonly basePath?: string | undefined;
  readonly waitUntil?: WaitUntil | undefined;
}

export interface ResponseFacts {
  readonly status: number;
  /** As they will be sent. For a 304, also the Content-Type that the application had set and then removed. */
  readonly fields: Fields;
  /** The body's whole length, where it is known. */
  readonly length: number | undefined;
  /** Whether a body without a Content-Length would look whole if it broke off, as on HTTP/1.0. */
  readonly mustStateLength?: boolean | undefined;
  /** The fields after the head has left, where middleware beneath us can still add to them. */
  finalFields?(): Fields;
  /** Why bodies of this kind are not to be compressed, if so. It is asked at most once. */
  objection(): PlainReason | undefined;
}

/** The path and the query. */
export function targetOf({ url = "" }: RequestFacts): string {
  return url.startsWith("/") ? url : url.replace(/^\w+:\/\/[^/?]*/, "");
}

export function pathOf(request: RequestFacts): string {
  return targetOf(request).split("?", 1)[0] as string;
}
