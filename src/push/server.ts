import type { IncomingHttpHeaders, OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { Http2ServerResponse, ServerHttp2Stream } from "node:http2";
import { Readable } from "node:stream";
import { types } from "node:util";
import { callback, limit, type OptionsOf, readOptions } from "../codec/option-table.js";
import { checkSpelling } from "../codec/spelling.js";
import { fieldsAsSent } from "../http/lines.js";
import { parseList } from "../http/list.js";
import { addResponseField } from "../node/internals/http2/stream.js";
import { checkAsset, impliedRequest, type PushAsset, preloadLink } from "./asset.js";
import { keyOfAsset, matchesPath, readPatterns } from "./asset-key.js";
import { parseAssetReport, UNCHANGED_FIELD } from "./asset-report.js";
import { type FlatFields, flatten } from "./fields.js";
import { PushLedger } from "./ledger.js";
import { createSlicer, slices } from "./slices.js";
import { isCurrent, readWishes } from "./wishes.js";

const PUSH_ASSETS_OPTIONS = {
  /** Past this many unfinished pushes on the connection, assets are hinted at instead. Default: 200. */
  // Clients built on nghttp2 cancel the promises beyond this many.
  maxOpenPushes: limit(200),
  /** Hears of a push that failed on this side, such as a body that could not be read. It has been reset. */
  onError: callback<(error: unknown, asset: PushAsset) => void>(),
};

export interface PushAssetsOptions extends OptionsOf<typeof PUSH_ASSETS_OPTIONS> {
  /** @internal Is shown each pushed stream. */
  onStream?: ((stream: ServerHttp2Stream) => void) | undefined;
}

type Parent = ServerHttp2Stream | Http2ServerResponse | ServerResponse;

/**
 * Pushes those `assets` that match the request's path and that the client lacks. Where it cannot push, it sends
 * preload links for them. Call it before you respond, so that the promises precede the body.
 *
 * @param parent The stream of the core API, or the response of a request handler (HTTP/1.1 too).
 * @param headers The request's fields.
 * @returns The paths that were promised, and those that were hinted at.
 * @example
 * server.on("stream", (stream, headers) => {
 *   pushAssets(stream, headers, [{ path: "/app.css", headers: { etag: '"v1"' }, body: css }]);
 *   stream.respond({ "content-type": "text/html" });
 *   stream.end(page);
 * });
 */
export function pushAssets(
  parent: Parent,
  headers: IncomingHttpHeaders,
  assets: readonly PushAsset[],
  options: PushAssetsOptions = {},
): { promised: string[]; hinted: string[] } {
  checkSpelling<OptionsOf<typeof PUSH_ASSETS_OPTIONS>>(options, PUSH_ASSETS_OPTIONS);
  const { maxOpenPushes } = readOptions(PUSH_ASSETS_OPTIONS, options);
  for (const asset of assets) checkAsset(asset);
  const stream = "stream" in parent ? parent.stream : "pushStream" in parent ? parent : undefined;
  const request = flatten(headers);
  const path = request[":path"] ?? ("req" in parent ? parent.req.url : undefined) ?? "";
  const holdings = parseAssetReport(request["push-assets"]);
  const wants = readWishes(request, holdings);

  const promised: string[] = [];
  const unchanged: string[] = [];
  const links = new Map<string, string>();
  for (const asset of assets) {
    const response = flatten(asset.headers);
    const isUsedHere = asset.path !== path && matchesPath(readPatterns(asset.match?.join(";")), path);
    if (!isUsedHere || promised.includes(asset.path)) continue;
    const key = keyOfAsset(asset);
    if (isCurrent(holdings.get(key), response)) unchanged.push(key);
    if (!wants(key, response)) continue;
    if (stream && promise(stream, impliedRequest(asset, response, request), asset, maxOpenPushes, options)) {
      promised.push(asset.path);
    } else {
      links.set(asset.path, preloadLink(asset, response));
    }
  }
  if (stream && holdings.size > 0) addResponseField(stream, UNCHANGED_FIELD, unchanged.join(", ") || "none");
  const isHinted =
    links.size > 0 && hint(stream ?? (parent as ServerResponse), request, [...links.values()].join(", "));
  return { promised, hinted: isHinted ? [...links.keys()] : [] };
}

/** Sends the promise now and the response soon, or answers false if the client cannot take a push. */
function promise(
  parent: ServerHttp2Stream,
  request: FlatFields,
  asset: PushAsset,
  maxOpenPushes: number,
  { onError, onStream }: PushAssetsOptions,
): boolean {
  const { session } = parent;
  if (!session || !parent.pushAllowed || session.remoteSettings.maxConcurrentStreams === 0) return false;
  const ledger = PushLedger.of(session);
  if (ledger.open >= maxOpenPushes || ledger.isSpent) return false;
  parent.pushStream(request, (error, stream) => {
    if (error || stream.destroyed) ledger.open--;
    else stream.once("close", () => ledger.open--);
    if (error) return onError?.(error, asset);
    // A client that refuses the push resets it, and Node reports most reset codes as errors.
    stream.on("error", () => {});
    // If the code is NO_ERROR, Node does not close a stream that has a write in progress.
    stream.once("aborted", () => stream.destroy());
    onStream?.(stream);
    sendAsset(stream, asset, ledger).catch((cause) => {
      stream.destroy(new Error(`could not push ${asset.path}`, { cause }));
      onError?.(cause, asset);
    });
  });
  ledger.open++;
  return true;
}

function toReadable(content: AsyncIterable<string | Uint8Array>): Readable {
  return "pipe" in content && "destroy" in content ? (content as Readable) : Readable.from(content);
}

async function sendAsset(stream: ServerHttp2Stream, asset: PushAsset, ledger: PushLedger): Promise<void> {
  const content = typeof asset.body === "function" ? await asset.body() : asset.body;
  const isWhole = typeof content === "string" || types.isUint8Array(content);
  const source = isWhole ? Readable.from(slices(content)) : toReadable(content);
  // Not pipeline(): it would report the client's refusal as a failure.
  const sent = new Promise((resolve, reject) => {
    source.on("error", reject);
    stream.once("close", resolve);
  });
  sent.catch(() => {});
  try {
    const clearance = ledger.clearance();
    if (clearance) await Promise.race([clearance, sent]);
    if (stream.closed) return;
    stream.respond({
      ...(isWhole && { "content-length": Buffer.byteLength(content) }),
      ...(fieldsAsSent(asset.headers ?? {}) as OutgoingHttpHeaders),
      "push-asset-key": keyOfAsset(asset),
      "push-asset-match": asset.match?.join(";") || undefined,
    });
    const sliced = isWhole ? source : source.pipe(createSlicer());
    sliced.pipe(stream);
    ledger.follow(sliced, stream);
    await sent;
  } finally {
    source.destroy();
  }
}

/**
 * Sends the links as 103 Early Hints if HTTP/2 reaches all the way to the client, and otherwise with the response.
 * Many HTTP/1.1 clients, Python's among them, take a 103 for the final answer (RFC 8297 section 3).
 */
function hint(parent: ServerHttp2Stream | ServerResponse, request: FlatFields, link: string): boolean {
  if (parent.headersSent || parent.destroyed) return false;
  if (!("additionalHeaders" in parent)) parent.appendHeader("link", link);
  else if (parent.closed) return false;
  else if (parseList(request.via).some((hop) => /^(?:http\/)?1\./.test(hop)))
    addResponseField(parent, "link", link);
  else parent.additionalHeaders({ ":status": 103, link });
  return true;
}
