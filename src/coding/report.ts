// Says how each body was coded, or why it was not. Senders ask `isReported` first, so silence costs nothing.
import { builtin } from "./builtins.js";
import type { Coding } from "./codings.js";
import type { Exchange } from "./exchange.js";

/** Why a body can go plain, and the words for it. */
export const PLAIN_REASONS = {
  "not-accepted": "the peer accepts none of our codings",
  credentials: "the exchange has credentials, and compressed length can leak secrets",
  "too-small": "the body is too small to gain",
  "already-coded": "the body is compressed already",
  "media-type": "its Content-Type is not one to compress",
  "no-transform": "Cache-Control says no-transform",
  range: "the body is a range of the plain bytes",
  policy: "the policy or filter said no",
  incompressible: "the body does not shrink",
  "needs-length": "a compressed stream could not keep the Content-Length that this response needs",
  "no-memory": "the codec's memory budget is spent",
} as const;

export type PlainReason = keyof typeof PLAIN_REASONS;

/** Why a compressed body used no dictionary of the browser's, and the words for it. */
const NO_DELTA_REASONS = {
  "media-type": "it is no script, style sheet or WebAssembly file",
  "not-public": "Cache-Control does not say public, or the response sets or varies by a credential",
  "no-lifetime": "it has no lifetime, so a browser would not keep it",
  "too-large": "it is longer than 16 MiB",
  "no-pattern":
    "its name does not tell its next version from other files, or it has its own Use-As-Dictionary",
  "no-dictionary": "the client names no dictionary, or does not accept dcz",
  "cross-origin": "the page that asks may not read the response",
  "unknown-dictionary": "the client's dictionary is not stored for this host and name",
  "not-ready": "the delta is not made yet",
  "no-gain": "the delta is no smaller",
  "no-memory": PLAIN_REASONS["no-memory"],
} as const;

export type NoDeltaReason = keyof typeof NO_DELTA_REASONS;

/** What the diagnostics channel "hopzip:body" publishes, once for each body that is sent. */
export interface BodyReport {
  /** The means that was used, or that was considered. */
  readonly via: "hop" | "transfer-encoding" | "content-encoding";
  readonly kind: "request" | "response";
  /** The request's, where they are known. */
  readonly method: string | undefined;
  readonly path: string | undefined;
  /** In the order applied. Empty for a plain body. */
  readonly codings: readonly string[];
  /** Whether the body shares a history with others. */
  readonly shared: boolean;
  /** Why the body went plain, if it did. */
  readonly reason: PlainReason | undefined;
  /** With `deltas` or `siteDictionary`: why a compressed body used no dictionary, if it did not. */
  readonly noDelta?: NoDeltaReason;
}

/** Hears of one sender's bodies, whether or not the channel has subscribers. */
export interface BodyListener {
  /** @internal */
  readonly onBody?: ((report: BodyReport) => void) | undefined;
}

interface Channel {
  readonly hasSubscribers: boolean;
  publish(report: BodyReport): void;
  subscribe(listener: (report: unknown) => void): void;
}

/** `null` in a runtime that has none. */
let channel: Channel | null | undefined;

function openChannel(): void {
  channel = builtin("node:diagnostics_channel")?.channel("hopzip:body") ?? null;
  const log = builtin("node:util")?.debuglog?.("hopzip");
  // workerd's says that it is enabled, whatever NODE_DEBUG says.
  const { process } = globalThis as { process?: { env?: Record<string, unknown> } };
  if (log?.enabled && process?.env?.NODE_DEBUG)
    channel?.subscribe((report) => log("%s", describe(report as BodyReport)));
}

export function isReported(listener?: BodyListener): boolean {
  if (channel === undefined) openChannel();
  return listener?.onBody !== undefined || channel?.hasSubscribers === true;
}

/** The request's method and path are read from its `:method` and `:path`. */
export function reportBody(
  listener: BodyListener | undefined,
  via: BodyReport["via"],
  { request, response }: Exchange,
  outcome: readonly Coding[] | PlainReason,
  shared = false,
  noDelta?: NoDeltaReason,
): void {
  if (!isReported(listener)) return;
  const isPlain = typeof outcome === "string";
  const report: BodyReport = {
    via,
    kind: response === undefined ? "request" : "response",
    method: request?.[":method"]?.toString(),
    path: request?.[":path"]?.toString(),
    codings: isPlain ? [] : outcome.map(({ name }) => name),
    shared,
    reason: isPlain ? outcome : undefined,
    ...(noDelta && { noDelta }),
  };
  listener?.onBody?.(report);
  channel?.publish(report);
}

function describe({ via, kind, method, path, codings, shared, reason, noDelta }: BodyReport): string {
  // A query may hold secrets, and a peer's control characters must not reach a terminal.
  const target = `${method ?? "?"} ${path?.split("?")[0] ?? "?"}`.replace(/[^ -~]/g, "?");
  const outcome = reason
    ? `plain (${reason}): ${PLAIN_REASONS[reason]}`
    : `${codings.join(", ")}${shared ? ", shared" : ""}`;
  return `${kind} of ${target}, ${via}: ${outcome}${noDelta ? `; no delta (${noDelta}): ${NO_DELTA_REASONS[noDelta]}` : ""}`;
}
