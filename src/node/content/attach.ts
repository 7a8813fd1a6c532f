// `attach(server, { contentEncoding: true })`: Content-Encoding for every client that the hop will not serve.
import type { EventEmitter } from "node:events";
import type { IncomingMessage } from "node:http";
import type { Http2ServerRequest, IncomingHttpHeaders, ServerHttp2Stream } from "node:http2";
import type { TLSSocket } from "node:tls";
import type { Body } from "../../coding/exchange.js";
import { isCompressibleType } from "../../coding/media-types.js";
import type { CodingConfig } from "../../coding/options.js";
import { planBody } from "../../coding/policy.js";
import type { PlainReason } from "../../coding/report.js";
import { type ContentConfig, type ContentOptions, resolveContentOptions } from "../../content/options.js";
import { type Fields, fieldText, hasCredentials } from "../../http/fields.js";
import { policyFields, REQUEST_EVENTS, transferCodingsFor } from "../http1/attach.js";
import { linkOf } from "../http2/index.js";
import { interceptEvents } from "../internals/methods.js";
import { type ContentSetup, DEFAULT_THRESHOLD } from "./request.js";
import { compressResponse, type ServerReply, type ServerRequest } from "./response.js";
import { compressStream } from "./stream.js";

/** Checks the options, and returns the function that applies them to a server. */
export function contentEncodingFor(
  options: ContentOptions,
  hop: CodingConfig,
): (server: EventEmitter) => void {
  const config = resolveContentOptions({ ...options, minLength: options.minLength ?? DEFAULT_THRESHOLD });
  const onHop = {
    config: resolveContentOptions({ codings: [] }, { isOnHop: true }),
    objection: typeObjection,
  };
  const withoutPolicy = { config, objection: typeObjection };

  const setupFor = (fields: Fields, socket: object | undefined, isPeer: boolean): ContentSetup => {
    const secure = (socket as Partial<TLSSocket> | undefined)?.encrypted === true;
    // The hop's rule on secrets is the stricter one. What it leaves plain, a peer gets as any other client does.
    if (isPeer && !(secure && !hop.codeCredentialed && hasCredentials(fields))) return onHop;
    if (!hop.policy) return withoutPolicy;
    const request = { ...fields };
    return {
      config,
      objection: (response, length) =>
        typeObjection(response) ?? policyObjection(hop, config, { request, response, secure, length }),
    };
  };
  const streamSetup = (stream: ServerHttp2Stream, headers: Fields): ContentSetup =>
    setupFor(headers, stream.session?.socket, Boolean(linkOf(stream)?.sending.length));
  const http1Setup = (request: IncomingMessage): ContentSetup =>
    setupFor(
      hop.policy ? policyFields(request) : request.headers,
      request.socket,
      transferCodingsFor(request, hop.codings).length > 0,
    );

  return (server) => {
    interceptEvents(server, (event, args) => {
      if (REQUEST_EVENTS.has(event)) {
        const [request, response] = args as [ServerRequest, ServerReply];
        const { stream } = request as Partial<Http2ServerRequest>;
        const setup = stream ? streamSetup(stream, request.headers) : http1Setup(request as IncomingMessage);
        return compressResponse(request, response, setup);
      }
      if (event !== "stream" || server.listenerCount("request") > 0) return true;
      const [stream, headers, , raw] = args as [ServerHttp2Stream, IncomingHttpHeaders, number, string[]?];
      return (
        headers[":method"] === "CONNECT" || compressStream(stream, headers, raw, streamSetup(stream, headers))
      );
    });
  };
}

/** gRPC has its own compression. Some of its clients send Accept-Encoding, and none decodes. */
function typeObjection(response: Fields): PlainReason | undefined {
  const type = fieldText(response, "content-type");
  return isCompressibleType(type) && !/^application\/grpc(?!-web)/i.test(type ?? "")
    ? undefined
    : "media-type";
}

/** A body that the policy keeps plain on the hop, perhaps for its secrets, stays plain here too. */
function policyObjection(hop: CodingConfig, { codings }: ContentConfig, body: Body): PlainReason | undefined {
  try {
    return planBody({ ...hop, codeCredentialed: true, minLength: 0 }, body, codings) === "policy"
      ? "policy"
      : undefined;
  } catch (error) {
    process.emitWarning(error as Error);
    return "policy";
  }
}
