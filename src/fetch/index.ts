import { flag, limit, type OptionsOf, readOptions } from "../codec/option-table.js";
import { checkSpelling } from "../codec/spelling.js";
import type { WaitUntil } from "../content/background.js";
import { ContentNegotiation } from "../content/negotiation.js";
import { CONTENT_OPTIONS, type ContentOptions, resolveContentOptions } from "../content/options.js";
import { WITHOUT_RANGE } from "../content/validators.js";
import { decodeRequest } from "./decode-request.js";
import { encodeResponse, isMismatchedPart } from "./encode-response.js";
import { relabelFetched } from "./fetched.js";
import { copyRequest, requestFields } from "./requests.js";
import { discard, ownResponse } from "./responses.js";

export type { DeltaStore } from "../content/dictionaries/store.js";

const REQUEST_OPTIONS = {
  /** `false` hands compressed request bodies on as they are. Default: true. */
  decodeRequests: flag(true),
  /** The most that a compressed request body may decode to. Default: 64 MiB, half the memory of a Cloudflare Worker. */
  maxRequestLength: limit(64 * 1024 * 1024),
};

const FETCH_OPTIONS = { ...CONTENT_OPTIONS, ...REQUEST_OPTIONS };

export interface CompressionOptions extends ContentOptions, OptionsOf<typeof REQUEST_OPTIONS> {}

/**
 * Gives a fetch handler brotli, zstd, gzip and deflate as a Content-Encoding: it compresses responses for clients that
 * ask, and decodes request bodies. Further arguments, such as a Worker's `env` and `ctx`, and `this` pass through.
 *
 * @example
 * export default { fetch: withCompression(app.fetch, { level: 6 }) };
 */
export function withCompression<Rest extends unknown[]>(
  handler: (request: Request, ...rest: Rest) => Response | Promise<Response>,
  options: CompressionOptions = {},
): (request: Request, ...rest: Rest) => Promise<Response> {
  if (typeof handler !== "function") throw new TypeError("the handler must be a function, such as app.fetch");
  checkSpelling(options, FETCH_OPTIONS);
  const config = resolveContentOptions(options);
  const { decodeRequests, maxRequestLength } = readOptions(REQUEST_OPTIONS, options);

  return async function (this: unknown, request, ...rest) {
    const { method, url } = request;
    const fields = requestFields(request);
    const hashing = config.dictionaries?.siteDictionary?.pending;
    if (hashing) await hashing;
    const negotiation = new ContentNegotiation({ method, url, fields, waitUntil: waitUntilOf(rest) }, config);
    if (negotiation.ownAnswer) return ownResponse(negotiation.ownAnswer);
    const restored = negotiation.requestEdits ? copyRequest(request, negotiation.requestEdits) : request;

    let refusal: Response | undefined;
    const refuse = (response: Response) => {
      refusal = response;
    };
    const decoded = decodeRequests ? decodeRequest(restored, maxRequestLength, refuse) : restored;
    if ("status" in decoded) return decoded;

    // A faulty body is the client's fault, whether the handler throws on it or answers 500.
    try {
      let answer = await handler.call(this, decoded, ...rest);
      // Bun's handlers return nothing once they have upgraded to a WebSocket.
      if (!answer) return answer;
      if (method === "GET" && isMismatchedPart(answer, negotiation)) {
        discard(answer);
        answer = await handler.call(this, copyRequest(decoded, WITHOUT_RANGE), ...rest);
      }
      answer = await relabelFetched(answer, fields["if-none-match"]);
      const response = await encodeResponse(method, answer, negotiation, config);
      if (refusal) discard(response);
      return refusal ?? response;
    } catch (error) {
      if (refusal) return refusal;
      throw error;
    }
  };
}

/** Edge runtimes end background work with its response, unless the last argument, their context, is told of it. */
function waitUntilOf(rest: readonly unknown[]): WaitUntil {
  return (work) => (rest.at(-1) as { waitUntil?: WaitUntil } | undefined)?.waitUntil?.(work);
}
