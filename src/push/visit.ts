import { parseList } from "../http/list.js";
import { keyOf, withoutQuery } from "./asset-key.js";
import { formatAssetReport, type Holding, UNCHANGED_FIELD } from "./asset-report.js";
import type { Head } from "./download.js";
import type { Entry } from "./entry.js";
import type { OpenTransfer } from "./transfer.js";

/** What one request tells the server that it holds, and which of that the server then confirms. */
export class Visit {
  /** The value for Push-Assets. */
  readonly report: string;
  readonly #reported = new Map<string, Entry>();

  constructor(request: OpenTransfer, noPush: readonly string[], maxReportLength: number) {
    const holdings = noPush.map((name): [string, Holding] => [
      keyOf(name.startsWith("/") ? withoutQuery(name) : name),
      "no-push",
    ]);
    const unwanted = new Set(holdings.map(([key]) => key));
    for (const [key, entry] of request.store?.assetsFor(request) ?? []) {
      // Nothing is pushed with itself.
      if (unwanted.has(key) || entry.promise.path === request.path || !entry.isUsedAt(request.path)) continue;
      holdings.push([key, entry.version]);
      this.#reported.set(key, entry);
    }
    const { field, keys } = formatAssetReport(holdings, maxReportLength);
    this.report = field;
    for (const key of this.#reported.keys()) if (!keys.has(key)) this.#reported.delete(key);
  }

  /** Silence confirms nothing: a server is also silent about an asset that it has deleted, or never knew. */
  conclude({ headers }: Head, sentAt: number): void {
    // With an Age, the answer comes from a cache on the way, and was meant for another report.
    if (headers[UNCHANGED_FIELD] === undefined || headers.age !== undefined) return;
    const unchanged = new Set(parseList(headers[UNCHANGED_FIELD]));
    for (const [key, entry] of this.#reported) {
      if (unchanged.has(key)) entry.confirm(sentAt);
      else entry.clearValidated();
    }
  }
}
