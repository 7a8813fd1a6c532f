// `attach(server, { contentEncoding: true })`: Content-Encoding for every client that the hop will not serve.
import type { EventEmitter } from "node:events";
import type { IncomingMessage } from "node:http";
import type { Http2ServerRequest, IncomingHttpHeaders, ServerHttp2Stream } from "node:http2";
import type { TLSSocket } from "node:tls";
import { type CodingName, codingNamed } from "../../coding/codings.js";
import { isCompressibleType } from "../../coding/media-types.js";
import type { CodingConfig, CodingOptions } from "../../coding/options.js";
import { planBody } from "../../coding/policy.js";
import type { PlainReason } from "../../coding/report.js";
import { type ContentConfig, resolveContentOptions } from "../../content/options.js";
import { type Fields, hasCredentials } from "../../http/fields.js";
import { REQUEST_EVENTS } from "../http1/attach.js";
import { policyFields, transferCodingsFor } from "../http1/encode-response.js";
import { linkOf } from "../http2/index.js";
import { codeResponse } from "./response.js";
import { type ContentSetup, DEFAULT_THRESHOLD, type ServerReply, type ServerRequest } from "./setup.js";
import { codeStream } from "./stream.js";

type HopConfig = CodingConfig & { readonly idleTimeout: number };

export function attachContentEncoding(server: EventEmitter, options: CodingOptions, hop: HopConfig): void {
  const config = resolveContentOptions({
    codings:
      options.codings && hop.codings.flatMap(({ name }) => (codingNamed(name) ? [name as CodingName] : [])),
    level: options.level,
    minLength: options.minLength ?? DEFAULT_THRESHOLD,
    idleTimeout: hop.idleTimeout,
  });
  const onHop: ContentConfig = { ...resolveContentOptions({ codings: [] }), isOnHop: true };

  const setupFor = (request: Fields, socket: object | undefined, isPeer: boolean): ContentSetup => {
    const secure = (socket as Partial<TLSSocket> | undefined)?.encrypted === true;
    // The hop's rule on secrets is the stricter one. What it leaves plain, a peer gets as any other client does.
    const isHopBarred = secure && !hop.codeCredentialed && hasCredentials(request);
    if (isPeer && !isHopBarred) return { config: onHop, objection: typeObjection };
    const { policy } = hop;
    if (!policy) return { config, objection: typeObjection };
    const asked = { ...request };
    return {
      config,
      objection: (response) =>
        typeObjection(response) ?? policyObjection(hop, config, asked, response, secure),
    };
  };

  const emit = server.emit.bind(server);
  server.emit = (event: string | symbol, ...args: unknown[]) => {
    if (REQUEST_EVENTS.has(event)) {
      const [request, response] = args as [ServerRequest, ServerReply];
      const { stream } = request as Partial<Http2ServerRequest>;
      const setup = stream
        ? setupFor(request.headers, stream.session?.socket, hasHop(stream))
        : setupFor(
            hop.policy ? policyFields(request as IncomingMessage) : request.headers,
            request.socket,
            transferCodingsFor(request as IncomingMessage, hop.codings).length > 0,
          );
      codeResponse(request, response, setup);
    } else if (event === "stream" && server.listenerCount("request") === 0) {
      const [stream, headers, , raw = []] = args as [
        ServerHttp2Stream,
        IncomingHttpHeaders,
        number,
        string[]?,
      ];
      if (headers[":method"] !== "CONNECT") {
        codeStream(stream, headers, raw, setupFor(headers, stream.session?.socket, hasHop(stream)));
      }
    }
    return emit(event, ...args);
  };
}

function hasHop(stream: ServerHttp2Stream): boolean {
  return Boolean(linkOf(stream)?.sending.length);
}

/** gRPC has its own compression. Some of its clients send Accept-Encoding, and none decodes. */
function typeObjection(response: Fields): PlainReason | undefined {
  const type = response["content-type"]?.toString();
  return isCompressibleType(type) && !/^application\/grpc(?!-web)/i.test(type ?? "")
    ? undefined
    : "media-type";
}

/** A body that the policy keeps plain on the hop, perhaps for its secrets, stays plain here too. */
function policyObjection(
  hop: HopConfig,
  { codings }: ContentConfig,
  request: Fields,
  response: Fields,
  secure: boolean,
): PlainReason | undefined {
  try {
    const plan = planBody(
      { ...hop, codeCredentialed: true, minLength: 0 },
      { request, response, secure },
      codings,
    );
    return plan === "policy" ? plan : undefined;
  } catch (error) {
    process.emitWarning(error as Error);
    return "policy";
  }
}
