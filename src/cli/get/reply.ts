import type { IncomingHttpHeaders } from "node:http";
import type { CodingOptions } from "../../coding/options.js";
import type { Body } from "../output.js";

/** A GET, for either version of HTTP. */
export interface Query {
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly coding: CodingOptions;
  readonly ca: string[] | undefined;
  /** Milliseconds of silence; 0 for no limit. */
  readonly timeout: number;
}

/** The response to a {@link Query}. */
export interface Reply {
  readonly protocol: "HTTP/2" | "HTTP/1.1";
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Body;
  /** What each side offered, in words. */
  readonly negotiation: string;
  /** So far, pushed bodies included: the codings used, and the bodies' bytes decoded and on the wire. */
  usage(): { codings: readonly string[]; bodyBytes: number; codedBytes: number };
  /** Waits for the pushes that were accepted, and closes the connection. */
  close(): Promise<void>;
}

export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}

export function listCodings(names: readonly string[]): string {
  return names.join(", ") || "none";
}
