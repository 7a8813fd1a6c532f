import { constants } from "node:http2";
import { inspect, types } from "node:util";
import { HopzipError } from "../codec/errors.js";
import { readOptions } from "../codec/option-table.js";
import type { Store } from "./cache.js";
import type { Download } from "./download.js";
import type { CacheRequest } from "./entry.js";
import type { FlatFields, PromiseFields } from "./fields.js";
import { OpenTransfer, TRANSFER_OPTIONS, type Transfer } from "./transfer.js";

/**
 * Decides on one promise, at once. "accept": the application now owns `push`. "deny": its stream is reset.
 * "fail": it is denied, and `parent` ends with PUSH_FAILED.
 *
 * @example
 * const onPush = (parent, push, fields) => (fields.get("accept") === "text/css" ? "accept" : "deny");
 */
export type PushCallback = (
  parent: Transfer,
  push: Transfer,
  fields: PromiseFields,
) => "accept" | "deny" | "fail";

/** A request on the wire, on which promises may arrive. */
export interface Parent {
  readonly transfer: OpenTransfer;
  readonly onPush: PushCallback | undefined;
  /** Those that were accepted. */
  readonly pushes: WeakSet<Download>;
}

/** Gives the transfer for a promise that is accepted, or else the code to reset its stream with. */
export function decide(
  parent: Parent | undefined,
  promise: FlatFields,
  fields: PromiseFields,
  hasRoom: boolean,
): OpenTransfer | number {
  if (!parent || parent.transfer.isOver) return constants.NGHTTP2_CANCEL;
  const { transfer, onPush } = parent;
  if (!isLawful(promise, transfer.origin)) return constants.NGHTTP2_PROTOCOL_ERROR;

  const push = new OpenTransfer(transfer.origin, promise, { ...transfer.options });
  if (!onPush || (push.method === "GET" && push.store && isHeld(push.store, push)))
    return constants.NGHTTP2_CANCEL;
  if (!hasRoom) return constants.NGHTTP2_REFUSED_STREAM;
  try {
    if (isAccepted(onPush, transfer, push, fields)) return push;
  } catch (error) {
    transfer.fail(error as Error);
  }
  push.fail(new HopzipError("PUSH_DENIED", "the push was denied"));
  return constants.NGHTTP2_CANCEL;
}

/** The origin that a request's fields name, in the one spelling that `URL` gives it. */
export function originOf(fields: FlatFields): string | undefined {
  const authority = fields[":authority"] ?? fields.host ?? "";
  const url = `${fields[":scheme"]}://${authority}`;
  // URL would read past user information and stop at a path, and so find our host in what names another.
  if (!/^https?:\/\/[^\s@/\\?#]+$/i.test(url) || !URL.canParse(url)) return undefined;
  return new URL(url).origin;
}

/** Whether a server may promise this at all: safe, cacheable, bodiless, and its own (RFC 9113 section 8.4). */
function isLawful(promise: FlatFields, parentOrigin: string): boolean {
  return (
    (promise[":method"] === "GET" || promise[":method"] === "HEAD") &&
    Number(promise["content-length"] ?? 0) === 0 &&
    promise[":path"]?.startsWith("/") === true &&
    originOf(promise) === parentOrigin
  );
}

/** Whether the cache holds the version that is promised. If it holds another one, that is dropped. */
function isHeld(store: Store, promise: CacheRequest): boolean {
  const held = store.at(promise).find((entry) => entry.isPromisedBy(promise));
  if (held) {
    held.confirm(Date.now());
    store.touch(held);
  } else if (promise.headers["if-match"] !== undefined) {
    for (const entry of store.at(promise)) if (entry.suits(promise.headers)) store.remove(entry);
  }
  return held !== undefined;
}

/** Asks the application whether it accepts a push. Throws the error that the parent must end with. */
function isAccepted(
  onPush: PushCallback,
  parent: OpenTransfer,
  push: OpenTransfer,
  fields: PromiseFields,
): boolean {
  const subject = `the push callback, asked about ${JSON.stringify(push.path)},`;
  let answer: unknown;
  try {
    answer = onPush(parent, push, fields);
    readOptions(TRANSFER_OPTIONS, push.options);
  } catch (cause) {
    const reason = types.isNativeError(cause) ? cause.message : inspect(cause);
    throw new HopzipError("PUSH_CALLBACK_ERROR", `${subject} failed: ${reason}`, { cause });
  }
  if (answer === "accept" || answer === "deny") return answer === "accept";
  if (answer === "fail") throw new HopzipError("PUSH_FAILED", `${subject} answered "fail"`);
  if (types.isPromise(answer)) answer.catch(() => {});
  const given = types.isPromise(answer) ? "a Promise" : inspect(answer);
  throw new HopzipError(
    "PUSH_CALLBACK_ERROR",
    `${subject} answered ${given}, not "accept", "deny" or "fail"`,
  );
}
