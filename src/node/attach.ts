import diagnostics from "node:diagnostics_channel";
import http from "node:http";
import type { Http2SecureServer, Http2Server } from "node:http2";
import https from "node:https";
import net, { type AddressInfo } from "node:net";
import { HopzipError } from "../codec/errors.js";
import { flag, type OptionsOf, readOptions } from "../codec/option-table.js";
import { checkSpelling } from "../codec/spelling.js";
import { type CodingChoice, codingNamed } from "../coding/codings.js";
import type { ContentCodingName } from "../content/codings.js";
import { CONTENT_ONLY_OPTIONS } from "../content/options.js";
import { contentEncodingFor } from "./content/attach.js";
import { attachHttp1, type OnRefusal } from "./http1/attach.js";
import { HTTP1_SERVER_OPTIONS, type Http1ServerOptions, resolveHttp1Options } from "./http1/options.js";
import type { Totals } from "./http1/transfer.js";
import { attachHttp2, HTTP2_OPTIONS, type Http2Options } from "./http2/index.js";

const CONTENT_SWITCH = {
  /** Gives clients that do not speak the hop, such as browsers, a Content-Encoding. Default: false. */
  contentEncoding: flag(false),
};

export const ATTACH_OPTIONS = {
  ...HTTP2_OPTIONS,
  ...HTTP1_SERVER_OPTIONS,
  ...CONTENT_SWITCH,
  ...CONTENT_ONLY_OPTIONS,
};

export interface AttachOptions
  extends Http2Options,
    Http1ServerOptions,
    OptionsOf<typeof CONTENT_SWITCH & typeof CONTENT_ONLY_OPTIONS> {}

/** Apart from {@link AttachOptions}, whose values programs also pass to `connect`. */
interface AttachOptionsWithBrotli extends Omit<AttachOptions, "codings"> {
  /** Up to four codings, the most preferred first, and with `contentEncoding` also "br". `[]` turns compression off. */
  codings?: readonly (CodingChoice | ContentCodingName)[] | undefined;
}

type AnyServer = http.Server | https.Server | Http2Server | Http2SecureServer;

const attached = new WeakSet<net.Server>();

/**
 * Makes a server compress its hops: ENCODED_DATA on HTTP/2, TE and Transfer-Encoding on HTTP/1.1. Handlers see no
 * difference, and a client that asks for neither gets ordinary HTTP. Returns the server.
 *
 * @example
 * attach(http2.createServer(handler)).listen(8080);
 */
export function attach<Server extends AnyServer>(
  server: Server,
  options: AttachOptionsWithBrotli = {},
): Server {
  // There node:http sits on top of fetch, which drops Transfer-Encoding: clients would get unlabelled gzip.
  if (globalThis.navigator?.userAgent === "Cloudflare-Workers") {
    throw new HopzipError("UNSUPPORTED_RUNTIME", "a Worker cannot see its hop: use hopzip/fetch");
  }
  if (!(isHttp2(server) || server instanceof http.Server || server instanceof https.Server)) {
    throw new TypeError(
      "attach takes a server of node:http, node:https or node:http2, such as Fastify's app.server " +
        "or what Express's app.listen() returns",
    );
  }
  if (attached.has(server))
    throw new HopzipError("INVALID_OPTION", "hopzip is already attached to this server");
  checkSpelling(options, ATTACH_OPTIONS);
  const attachTo = attacherFor(options);
  attachTo(server);
  server.on("listening", () => followTwin(server, attachTo));
  return server;
}

/** What the proxy wants to know of HTTP/1.1. */
export interface Http1Observer {
  readonly traffic?: Totals;
  readonly onRefusal?: OnRefusal;
}

/** Returns the function that attaches to a server. The servers that it is given share one cache. */
export function attacherFor(
  options: AttachOptionsWithBrotli,
  observer: Http1Observer = {},
): (server: AnyServer) => void {
  const { contentEncoding } = readOptions(CONTENT_SWITCH, options);
  const given = options.codings;
  const isSplit = contentEncoding && Array.isArray(given);
  // Brotli has no checksum, so it is no coding for a hop. A coding with a dictionary has no name for browsers.
  const hopOptions = {
    ...options,
    codings: (isSplit ? given.filter((name) => name !== "br") : given) as CodingChoice[],
  };
  const config = resolveHttp1Options(hopOptions, observer.traffic);
  const codings = isSplit
    ? given.map((each) => each.name ?? each).filter((name) => name === "br" || codingNamed(name))
    : undefined;
  const attachContent = contentEncoding ? contentEncodingFor({ ...options, codings }, config) : undefined;
  return (server) => {
    if (isHttp2(server)) attachHttp2(server, hopOptions);
    // First, so that it comes second to each request: one that is refused needs no compression.
    attachContent?.(server);
    attachHttp1(server, config, observer.onRefusal);
    attached.add(server);
  };
}

/** node:http2 does not export its server classes. */
function isHttp2(server: unknown): server is Http2Server | Http2SecureServer {
  return server instanceof net.Server && "updateSettings" in server;
}

const LISTENING = "tracing:net.server.listen:asyncEnd";

/**
 * If `localhost` has two addresses, Fastify opens a second server that it does not show. That one is known by its
 * port and its request listener. Node announces listening servers from 20.16 on.
 */
function followTwin(server: AnyServer, attachTo: (twin: AnyServer) => void): void {
  const { address, port } = (server.address() ?? {}) as Partial<AddressInfo>;
  if (address !== "127.0.0.1" && address !== "::1") return;
  const onListening = (message: unknown): void => {
    const { server: twin } = message as { server: AnyServer };
    const [handler] = twin.listeners("request");
    const isTwin =
      (twin.address() as AddressInfo | null)?.port === port &&
      handler !== undefined &&
      server.listeners("request").includes(handler);
    // By the next turn, a program that opened it has had its chance to attach with options of its own.
    if (isTwin) setImmediate(() => attached.has(twin) || attachTo(twin));
  };
  diagnostics.subscribe(LISTENING, onListening);
  server.once("close", () => diagnostics.unsubscribe(LISTENING, onListening));
}
