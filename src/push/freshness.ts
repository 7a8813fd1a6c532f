// RFC 9111 for a private cache, as plain functions of fields. A stored response has a lifetime, which the server
// states or we estimate, and an age, which includes the time that it spent in other caches. It is fresh while its
// age is below its lifetime. Directives on either side then make reuse stricter or looser. Times are milliseconds.

import { type Directives, parseDirectives } from "../http/cache-control.js";
import { parseHttpDate } from "../http/dates.js";
import { parseList } from "../http/list.js";
import type { FlatFields } from "./fields.js";

/** These may be kept even if the server says nothing about caching (RFC 9110 section 15.1), less 206. */
const HEURISTICALLY_CACHEABLE = [200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501];
/** The statuses whose rules for caching this cache knows, for `must-understand`. */
const UNDERSTOOD = [...HEURISTICALLY_CACHEABLE, 302, 303, 307];
/** The share of the time since its last change for which a response is guessed to stay the same (section 4.2.2). */
const HEURISTIC_SHARE = 0.1;
/** Any greater number of seconds counts as this (section 1.2.2). */
const MAX_SECONDS = 2 ** 31;

/** Pragma counts only without Cache-Control. */
export function directivesOf(fields: FlatFields): Directives {
  return parseDirectives(
    fields["cache-control"] ?? parseList(fields.pragma).find((name) => name === "no-cache"),
  );
}

/** What is not a number of seconds counts as 0, which makes a response stale. */
function duration(seconds = ""): number {
  return /^\d+$/.test(seconds) ? 1000 * Math.min(Number(seconds), MAX_SECONDS) : 0;
}

function allowsHeuristics(status: number, directives: Directives): boolean {
  return HEURISTICALLY_CACHEABLE.includes(status) || directives.has("public") || directives.has("private");
}

/** Section 3. Parts of a body are never kept. */
export function isStorable(request: FlatFields, status: number, response: FlatFields): boolean {
  const directives = directivesOf(response);
  if (status === 206 || status === 304 || parseList(response.vary).includes("*")) return false;
  if (directives.has("no-store") || directivesOf(request).has("no-store")) return false;
  if (directives.has("must-understand") && !UNDERSTOOD.includes(status)) return false;
  return directives.has("max-age") || response.expires !== undefined || allowsHeuristics(status, directives);
}

/** Whether a request sets its own terms for freshness, which a push cannot waive. */
export function setsTerms(request: Directives): boolean {
  return request.has("no-cache") || request.has("max-age") || request.has("min-fresh");
}

/** How old one stored response is, and how old it may get. Make it as the response arrives. */
export class Freshness {
  readonly #directives: Directives;
  readonly #lifetime: number;
  /** When its age was 0, by our clock. */
  readonly #bornAt: number;

  constructor(status: number, response: FlatFields, requestedAt: number) {
    const now = Date.now();
    const stated = parseHttpDate(response.date);
    const date = Number.isNaN(stated) ? now : stated;
    this.#directives = directivesOf(response);
    this.#lifetime = this.#lifetimeOf(status, response, date) || 0;
    // Section 4.2.3. Date has whole seconds, so the part of a second since then is no sign of age.
    const apparentAge = now - (now % 1000) - date;
    this.#bornAt = Math.min(now - apparentAge, requestedAt - duration(parseList(response.age)[0]));
  }

  get age(): number {
    return Math.max(0, Date.now() - this.#bornAt);
  }

  /** Whether it may answer a request without validation (sections 4.2.4 and 5.2). */
  satisfies(request: Directives): boolean {
    const { age } = this;
    if (request.has("no-cache") || this.#directives.has("no-cache")) return false;
    if (request.has("max-age") && age >= duration(request.get("max-age"))) return false;
    const staleness = age + duration(request.get("min-fresh")) - this.#lifetime;
    if (staleness < 0) return true;
    const maxStale = request.get("max-stale");
    if (maxStale === undefined || this.#directives.has("must-revalidate")) return false;
    return maxStale === "" || staleness < duration(maxStale);
  }

  /** Section 4.2.1. NaN for a date that cannot be read. */
  #lifetimeOf(status: number, response: FlatFields, date: number): number {
    if (this.#directives.has("max-age")) return duration(this.#directives.get("max-age"));
    if (response.expires !== undefined) return Math.max(0, parseHttpDate(response.expires) - date);
    if (!allowsHeuristics(status, this.#directives)) return 0;
    return Math.max(0, HEURISTIC_SHARE * (date - parseHttpDate(response["last-modified"])));
  }
}
