import type { Http2Session } from "node:http2";
import type { BodyReport } from "../coding/report.js";
import type { Link } from "../h2/link.js";
import type { Totals } from "../node/http1/transfer.js";
import { linkOf } from "../node/http2/index.js";
import { PROXY_ERROR_CODES } from "./errors.js";

function emptyTotals(): Totals {
  return { sent: { bodyBytes: 0, codedBytes: 0 }, received: { bodyBytes: 0, codedBytes: 0 } };
}

function addTotals(total: Totals, more: Totals): void {
  for (const direction of ["sent", "received"] as const) {
    total[direction].bodyBytes += more[direction].bodyBytes;
    total[direction].codedBytes += more[direction].codedBytes;
  }
}

/** The bodies that crossed one side of the proxy. */
export class HopMeter {
  /** HTTP/1.1 bodies add to this as they move, and HTTP/2 connections when they close. */
  readonly settled = emptyTotals();
  /** The bodies sent, by the JSON of their labels. */
  readonly bodies = new Map<string, number>();
  readonly #links = new Set<Link>();

  readonly countBody = ({ codings, shared, reason }: BodyReport): void => {
    increment(
      this.bodies,
      JSON.stringify(
        reason ? { coding: "none", reason } : { coding: codings.join("+"), shared: String(shared) },
      ),
    );
  };

  watch(session: Http2Session): void {
    const link = linkOf(session);
    if (!link) return;
    this.#links.add(link);
    session.once("close", () => {
      this.#links.delete(link);
      addTotals(this.settled, link);
    });
  }

  total(): Totals {
    const total = emptyTotals();
    for (const part of [this.settled, ...this.#links]) addTotals(total, part);
    return total;
  }
}

/** A proxy's counts. They are plain numbers, so that prom-client is loaded only where they are served. */
export class Meter {
  readonly client = new HopMeter();
  readonly upstream = new HopMeter();
  /** By the client's version of HTTP and the status, such as "1.1 200". */
  readonly requests = new Map<string, number>();
  readonly errors = new Map<string, number>(PROXY_ERROR_CODES.map((code) => [code, 0]));

  countRequest(version: string, status: number): void {
    increment(this.requests, `${version} ${status}`);
  }

  countError(code: string): void {
    increment(this.errors, code);
  }
}

function increment(counts: Map<string, number>, key: string): void {
  counts.set(key, (counts.get(key) ?? 0) + 1);
}
