// Says how each body was coded, or why it was not. Senders ask `isReported` first, so silence costs nothing.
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

export interface Builtins {
  "node:diagnostics_channel": { channel(name: string): Channel };
  "node:util": { debuglog(name: string): ((format: string, line: string) => void) & { enabled: boolean } };
}

type LoadBuiltin = <Name extends keyof Builtins>(name: Name) => Builtins[Name] | undefined;

/** `null` in a runtime that has none. */
let channel: Channel | null | undefined;

/** Needed only where `process.getBuiltinModule` is missing, as before Node 20.16. */
export function openChannel(load: LoadBuiltin | undefined): Channel | null {
  if (channel) return channel;
  channel = load?.("node:diagnostics_channel")?.channel("hopzip:body") ?? null;
  const log = load?.("node:util")?.debuglog?.("hopzip");
  if (log?.enabled) channel?.subscribe((report) => log("%s", describe(report as BodyReport)));
  return channel;
}

function openOwnChannel(): void {
  try {
    openChannel((globalThis as { process?: { getBuiltinModule?: LoadBuiltin } }).process?.getBuiltinModule);
  } catch {
    // Next.js's edge runtime has the function, but it only throws.
    channel ??= null;
  }
}

export function isReported(listener?: BodyListener): boolean {
  if (channel === undefined) openOwnChannel();
  return listener?.onBody !== undefined || channel?.hasSubscribers === true;
}

/** The request's method and path are read from its `:method` and `:path`. */
export function reportBody(
  listener: BodyListener | undefined,
  via: BodyReport["via"],
  { request, response }: Exchange,
  outcome: readonly Coding[] | PlainReason,
  shared = false,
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
  };
  listener?.onBody?.(report);
  channel?.publish(report);
}

function describe({ via, kind, method, path, codings, shared, reason }: BodyReport): string {
  // A query may hold secrets, and a peer's control characters must not reach a terminal.
  const target = `${method ?? "?"} ${path?.split("?")[0] ?? "?"}`.replace(/[^ -~]/g, "?");
  const outcome = reason
    ? `plain (${reason}): ${PLAIN_REASONS[reason]}`
    : `${codings.join(", ")}${shared ? ", shared" : ""}`;
  return `${kind} of ${target}, ${via}: ${outcome}`;
}
