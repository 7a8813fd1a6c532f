import http2, { type ClientHttp2Session, type SecureClientSessionOptions } from "node:http2";
import net from "node:net";
import type { Duplex } from "node:stream";
import tls from "node:tls";
import { promisify } from "node:util";
import { checkSpelling } from "../../codec/spelling.js";
import { HTTP2_OPTIONS, type Http2Options, resolveHttp2Options } from "./options.js";
import { wrapForSession } from "./wrap-socket.js";

/** Those of `http2.connect`, and hopzip's. */
export interface ConnectOptions extends Http2Options, SecureClientSessionOptions {}

type ConnectListener = (session: ClientHttp2Session, socket: net.Socket | tls.TLSSocket) => void;

/**
 * `http2.connect`, with bodies coded in each direction that the server agrees to.
 *
 * @example
 * const session = connect("https://api.example");
 * session.request({ ":path": "/orders" }).pipe(process.stdout);
 */
export function connect(authority: string | URL, listener?: ConnectListener): ClientHttp2Session;
export function connect(
  authority: string | URL,
  options?: ConnectOptions,
  listener?: ConnectListener,
): ClientHttp2Session;
export function connect(
  authority: string | URL,
  options: ConnectOptions | ConnectListener = {},
  listener?: ConnectListener,
): ClientHttp2Session {
  if (typeof options === "function") return connect(authority, {}, options);
  checkSpelling<Http2Options>(options, HTTP2_OPTIONS);
  const config = resolveHttp2Options(options);
  const url = typeof authority === "string" ? new URL(authority) : authority;
  const protocol = url.protocol || options.protocol || "https:";
  // Node refuses these in its own words.
  if (!options.createConnection && protocol !== "http:" && protocol !== "https:") {
    return http2.connect(authority, options, listener);
  }
  const ownWindow = options.settings?.initialWindowSize;
  const createConnection = () => {
    const socket = options.createConnection?.(url, options) ?? openSocket(url, protocol, options);
    // The caller's own stream may have TLS beneath it, where we cannot see it.
    const secure = protocol === "https:" || undefined;
    return wrapForSession(socket, "client", { ...config, secure }, ownWindow);
  };
  // Otherwise the window widens only once the server is known to have hopzip.
  const initialWindowSize = ownWindow ?? (config.isWindowGiven ? config.window : undefined);
  const settings = { ...options.settings, initialWindowSize };
  return http2.connect(authority, { ...options, settings, createConnection }, listener);
}

Object.defineProperty(connect, promisify.custom, {
  value: (authority: string | URL, options?: ConnectOptions) =>
    new Promise((resolve, reject) => {
      const session = connect(authority, options, () => resolve(session.off("error", reject)));
      session.once("error", reject);
    }),
});

/** Opens the socket that `http2.connect` would. */
function openSocket(url: URL, protocol: string, options: ConnectOptions): Duplex {
  const host = (url.hostname || url.host || "localhost").replace(/^\[(.*)\]$/, "$1");
  // As text, because an authority that is a plain object may hold the number 0.
  const port = Number(String(url.port ?? "") || (protocol === "http:" ? 80 : 443));
  if (protocol === "http:") return net.connect({ host, port, ...options } as net.NetConnectOpts);
  const servername = options.servername || (net.isIP(host) ? undefined : host);
  return tls.connect({ host, port, ...options, servername, ALPNProtocols: ["h2"] });
}
