import type { ClientHttp2Session, ClientHttp2Stream, IncomingHttpHeaders } from "node:http2";
import { Readable } from "node:stream";
import { readOptions, type SettingsOf } from "../codec/option-table.js";
import { checkSpelling } from "../codec/spelling.js";
import { connect, parentIdOf } from "../node/http2/index.js";
import { createPushCache, Store } from "./cache.js";
import { decide, type Parent } from "./decision.js";
import { Download, type Head } from "./download.js";
import type { Entry } from "./entry.js";
import { type FlatFields, flatten, promiseFields } from "./fields.js";
import { directivesOf } from "./freshness.js";
import { findEntry, isAnswerable, promisesSettled } from "./lookup.js";
import { openRequest } from "./open-request.js";
import {
  inherit,
  PUSH_CLIENT_OPTIONS,
  PUSH_REQUEST_OPTIONS,
  type PushClientOptions,
  type PushRequestOptions,
  type SharedOptions,
} from "./options.js";
import { Refusals } from "./refusals.js";
import { SLICE_LENGTH, slices } from "./slices.js";
import type { OpenTransfer, Transfer } from "./transfer.js";
import { afterResponse, beforeRequest, isUnsafe, validates } from "./upkeep.js";
import { Visit } from "./visit.js";

type RequestSettings = SettingsOf<typeof PUSH_REQUEST_OPTIONS>;

/**
 * One HTTP/2 connection, with hopzip's codings, that lets the application decide on each push, keeps those that
 * it accepts, and tells the server what it holds.
 *
 * @example
 * const client = new PushClient("https://example.com", { onPush: () => "accept" });
 * const page = await client.request("/").response;
 * await text(page.body);
 * const style = await client.request("/app.css").response; // style.fromCache, if it was pushed
 */
export class PushClient {
  /** The connection, for `linkOf`, its events and `destroy()`. */
  readonly session: ClientHttp2Session;
  readonly #url: URL;
  readonly #defaults: SharedOptions;
  readonly #maxOpenPushes: number;
  readonly #parents = new Map<number | undefined, Parent>();
  readonly #transfers = new Set<OpenTransfer>();
  readonly #refusals = new Refusals();
  #openPushes = 0;
  #sessionError: Error | undefined;

  constructor(origin: string | URL, options: PushClientOptions = {}) {
    checkSpelling(options, PUSH_CLIENT_OPTIONS);
    const { connect: connectOptions, share, maxOpenPushes } = readOptions(PUSH_CLIENT_OPTIONS, options);
    this.#url = new URL(origin);
    this.#defaults = inherit({ cache: createPushCache() }, options);
    this.#maxOpenPushes = maxOpenPushes;
    // Past its own limit Node cancels promises unseen, which would read as "unchanged". Ours must come first.
    const maxReservedRemoteStreams = Math.min(2 * maxOpenPushes + 200, 2 ** 31);
    this.session = connect(this.#url.origin, {
      maxReservedRemoteStreams,
      ...connectOptions,
      share: share ?? connectOptions?.share,
    });
    this.session.on("error", (error) => {
      this.#sessionError = error;
    });
    this.session.on(
      "stream",
      (stream: ClientHttp2Stream, headers: IncomingHttpHeaders, _: number, raw?: string[]) =>
        this.#onPromise(stream, flatten(headers), raw ?? []),
    );
  }

  /** Starts a request, or answers it from the cache. Only a bad option throws; the rest rejects `response`. */
  request(path: string, options: PushRequestOptions = {}): Transfer {
    checkSpelling(options, PUSH_REQUEST_OPTIONS);
    const merged = inherit(this.#defaults, options);
    const settings = readOptions(PUSH_REQUEST_OPTIONS, merged);
    const transfer = openRequest(this.#url, path, settings.method, merged);
    this.#run(transfer, () => this.#answer(transfer, settings));
    return transfer;
  }

  /** Waits until every request and accepted push has arrived or failed, and then closes the connection. */
  async close(): Promise<void> {
    // The loop also visits the pushes that are accepted meanwhile.
    for (const transfer of this.#transfers) await transfer.done;
    if (this.session.destroyed) return;
    if (this.session.connecting) this.session.destroy();
    else await new Promise<void>((resolve) => this.session.once("close", resolve).close());
  }

  #run(transfer: OpenTransfer, work: () => Promise<void>): void {
    this.#transfers.add(transfer);
    transfer.done.then(() => this.#transfers.delete(transfer));
    transfer.start();
    // The session's error says why; Node gives its streams only "cancelled" or "destroyed".
    work().catch((error) => transfer.fail(this.#sessionError ?? error));
  }

  async #answer(transfer: OpenTransfer, options: RequestSettings): Promise<void> {
    const store = isAnswerable(transfer) ? transfer.store : undefined;
    if (store) await promisesSettled(store, transfer);
    if (transfer.isOver) return;
    const entry = store && findEntry(store, transfer, options.assetName);
    if (store && entry?.claim(transfer, store.claimTimeout)) {
      return transfer.deliver(entry.head(), entry.download, true);
    }
    if (transfer.store && transfer.method === "GET" && directivesOf(transfer.headers).has("only-if-cached")) {
      return transfer.deliverStatus(504);
    }

    const stale = entry?.conditions() && entry;
    let [head, download] = await this.#ask(transfer, options, stale);
    if (stale && head.status === 304) {
      download.flow();
      if (validates(head, stale)) return transfer.deliver(stale.head(), stale.download, true);
      // The 304 is about a version that we do not hold, and the application asked for a body.
      [head, download] = await this.#ask(transfer, options);
    }
    transfer.deliver(head, download, false);
  }

  /** Asks the server, and tells the cache what it answered. */
  async #ask(
    transfer: OpenTransfer,
    options: RequestSettings,
    validating?: Entry,
  ): Promise<[Head, Download]> {
    const { onPush, body, noPush, maxReportLength } = options;
    const { origin, path, method, headers } = transfer;
    const sent = {
      origin,
      path,
      method,
      headers,
      validating,
      sentAt: Date.now(),
      pushes: new WeakSet<Download>(),
    };
    // An unsafe request that uses no cache, or its own, can still outdate what the client's holds.
    const stores = [...new Set([transfer.store, isUnsafe(method) && this.#defaults.cache])].filter(
      (cache) => cache instanceof Store,
    );
    for (const store of stores) beforeRequest(store, sent);

    const reports = onPush && method !== "HEAD" && !("push-assets" in headers);
    const visit = reports ? new Visit(transfer, noPush, maxReportLength) : undefined;
    const fields = { "push-assets": visit?.report, ...headers, ...validating?.conditions() };
    const download = this.#send({ transfer, onPush, pushes: sent.pushes }, fields, body);
    const head = await transfer.waitFor(download);
    for (const store of stores) afterResponse(store, sent, head);
    visit?.conclude(head, sent.sentAt);
    return [head, download];
  }

  #send(parent: Parent, fields: FlatFields, body: PushRequestOptions["body"]): Download {
    const stream = this.session.request(fields, { endStream: body === undefined });
    const listen = () => this.#parents.set(stream.id, parent);
    if (stream.pending) stream.once("ready", listen);
    else listen();
    stream.once("close", () => this.#parents.delete(stream.id));
    const download = new Download(stream);
    if (body !== undefined && body.length > SLICE_LENGTH) Readable.from(slices(body)).pipe(stream);
    else if (body !== undefined) stream.end(body);
    return download;
  }

  #onPromise(stream: ClientHttp2Stream, headers: FlatFields, raw: string[]): void {
    const parent = this.#parents.get(parentIdOf(stream));
    const verdict = decide(parent, headers, promiseFields(raw), this.#openPushes < this.#maxOpenPushes);
    if (typeof verdict === "number") this.#refusals.refuse(stream, verdict);
    else parent?.pushes.add(this.#accept(stream, verdict));
  }

  #accept(stream: ClientHttp2Stream, push: OpenTransfer): Download {
    const download = new Download(stream);
    // Only the fields are kept: the transfer would hold on to the application's copy of the body.
    const { origin, path, headers } = push;
    if (push.method === "GET") push.store?.add({ origin, path, headers }, download);
    this.#openPushes++;
    push.done.then(() => this.#openPushes--);
    this.#run(push, async () => push.deliver(await push.waitFor(download), download, false));
    return download;
  }
}
