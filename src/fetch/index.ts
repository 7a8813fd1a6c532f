import { checkSpelling } from "../codec/spelling.js";
import { FETCH_OPTIONS } from "../coding/option-names.js";
import { WITHOUT_RANGE } from "../content/conditions.js";
import { ContentNegotiation } from "../content/negotiation.js";
import type { FieldEdits } from "../http/fields.js";
import { decodeRequest } from "./decode-request.js";
import { encodeResponse, isMismatchedPart } from "./encode-response.js";
import { relabelFetched } from "./fetched.js";
import { type CompressionOptions, resolveCompressionOptions } from "./options.js";
import { discard, edited, fieldsOf } from "./responses.js";

export type { CompressionOptions };

/**
 * Gives a fetch handler zstd, gzip and deflate as a Content-Encoding: it codes responses for clients that ask, and
 * decodes request bodies. Further arguments, such as a Worker's `env` and `ctx`, and `this` pass through.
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
  const config = resolveCompressionOptions(options);

  return async function (this: unknown, request, ...rest) {
    const { method, url } = request;
    const fields = fieldsOf(request.headers);
    const negotiation = new ContentNegotiation({ method, url, fields }, config);
    const restored = negotiation.requestEdits ? editedRequest(request, negotiation.requestEdits) : request;

    let refusal: Response | undefined;
    const refuse = (response: Response) => {
      refusal = response;
    };
    const decoded = config.decodeRequests
      ? decodeRequest(restored, config.maxRequestLength, refuse)
      : restored;
    if ("status" in decoded) return decoded;

    // A faulty body is the client's fault, whether the handler throws on it or answers 500.
    try {
      let answer = await handler.call(this, decoded, ...rest);
      // Bun's handlers return nothing once they have upgraded to a WebSocket.
      if (!answer) return answer;
      if (method === "GET" && isMismatchedPart(answer, negotiation)) {
        discard(answer);
        answer = await handler.call(this, editedRequest(decoded, WITHOUT_RANGE), ...rest);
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

function editedRequest(request: Request, edits: FieldEdits): Request {
  return new Request(request, { headers: edited(request.headers, edits) });
}
