import type { IncomingHttpHeaders, OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { Http2ServerResponse, Http2Session, ServerHttp2Stream } from "node:http2";
import { Readable } from "node:stream";
import { checkLimit } from "../codec/checks.js";
import { lowerCaseFields } from "../coding/fields.js";
import { checkAsset, impliedRequest, type PushAsset, preloadLink } from "./asset.js";
import { keyOfAsset, matchesPath, readPatterns } from "./asset-key.js";
import { type FlatFields, flatten } from "./fields.js";
import { slices } from "./slices.js";
import { readWishes } from "./wishes.js";

export interface PushAssetsOptions {
  /** Past this many unfinished pushes on the connection, assets are hinted at instead. Default: 200. */
  maxOpenPushes?: number | undefined;
  /** Hears of a push that failed on this side, such as a body that could not be read. It has been reset. */
  onError?: ((error: unknown, asset: PushAsset) => void) | undefined;
}

/** Clients built on nghttp2 cancel the promises beyond this many. */
const DEFAULT_MAX_OPEN_PUSHES = 200;

const openPushes = new WeakMap<Http2Session, { count: number }>();

type Parent = ServerHttp2Stream | Http2ServerResponse | ServerResponse;

/**
 * Pushes those `assets` that match the request's path and that the client lacks. Where it cannot push, it sends
 * 103 Early Hints for them. Call it before you respond, so that the promises precede the body.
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
  { maxOpenPushes = DEFAULT_MAX_OPEN_PUSHES, onError }: PushAssetsOptions = {},
): { promised: string[]; hinted: string[] } {
  checkLimit("maxOpenPushes", maxOpenPushes);
  for (const asset of assets) checkAsset(asset);
  const stream = "stream" in parent ? parent.stream : "pushStream" in parent ? parent : undefined;
  const request = flatten(headers);
  const path = request[":path"] ?? ("req" in parent ? parent.req.url : undefined) ?? "";
  const wants = readWishes(request);

  const promised: string[] = [];
  const links = new Map<string, string>();
  for (const asset of assets) {
    const response = flatten(asset.headers);
    const isUsedHere = asset.path !== path && matchesPath(readPatterns(asset.match?.join(";")), path);
    if (!isUsedHere || promised.includes(asset.path) || !wants(keyOfAsset(asset), response)) continue;
    const failed = (error: unknown) => onError?.(error, asset);
    if (stream && promise(stream, impliedRequest(asset, response, request), asset, maxOpenPushes, failed)) {
      promised.push(asset.path);
    } else {
      links.set(asset.path, preloadLink(asset, response));
    }
  }
  const isHinted = links.size > 0 && hint(stream ?? (parent as ServerResponse), [...links.values()]);
  return { promised, hinted: isHinted ? [...links.keys()] : [] };
}

/** Sends the promise now and the response soon, or answers false if the client cannot take a push. */
function promise(
  parent: ServerHttp2Stream,
  request: FlatFields,
  asset: PushAsset,
  maxOpenPushes: number,
  failed: (error: unknown) => void,
): boolean {
  const { session } = parent;
  if (!session || !parent.pushAllowed || session.remoteSettings.maxConcurrentStreams === 0) return false;
  const open = openPushes.get(session) ?? { count: 0 };
  if (open.count >= maxOpenPushes) return false;
  parent.pushStream(request, (error, stream) => {
    if (error || stream.destroyed) open.count--;
    else stream.once("close", () => open.count--);
    if (error) return failed(error);
    // A client that refuses the push resets it, and Node reports most reset codes as errors.
    stream.on("error", () => {});
    sendAsset(stream, asset).catch((cause) => {
      stream.destroy(new Error(`could not push ${asset.path}`, { cause }));
      failed(cause);
    });
  });
  open.count++;
  openPushes.set(session, open);
  return true;
}

async function sendAsset(stream: ServerHttp2Stream, asset: PushAsset): Promise<void> {
  const content = typeof asset.body === "function" ? await asset.body() : asset.body;
  const isWhole = typeof content === "string" || content instanceof Uint8Array;
  const source = content instanceof Readable ? content : Readable.from(isWhole ? slices(content) : content);
  // Not pipeline(): it would report the client's refusal as a failure.
  const sent = new Promise((resolve, reject) => {
    source.on("error", reject);
    stream.once("close", resolve);
  });
  sent.catch(() => {});
  try {
    if (stream.closed) return;
    stream.respond({
      ...(isWhole && { "content-length": Buffer.byteLength(content) }),
      ...(lowerCaseFields(asset.headers ?? {}) as OutgoingHttpHeaders),
      "push-asset-key": keyOfAsset(asset),
      "push-asset-match": asset.match?.join(";") || undefined,
    });
    source.pipe(stream);
    await sent;
  } finally {
    source.destroy();
  }
}

function hint(parent: ServerHttp2Stream | ServerResponse, links: string[]): boolean {
  if (parent.headersSent || parent.destroyed) return false;
  if ("additionalHeaders" in parent) {
    if (parent.closed) return false;
    parent.additionalHeaders({ ":status": 103, link: links.join(", ") });
  } else {
    // HTTP/1.0 has no interim responses: its client would take this one for the answer.
    if (parent.req.httpVersion === "1.0") return false;
    parent.writeEarlyHints({ link: links });
  }
  return true;
}
