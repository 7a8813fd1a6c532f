import type { SessionOptions, Settings } from "node:http2";
import type { TlsOptions } from "node:tls";
import type { HopzipError } from "../codec/errors.js";
import { callback, limit, type OptionsOf, passedOn, type SettingsOf } from "../codec/option-table.js";
import type { CodingChoice } from "../coding/codings.js";
import { MAX_DELAY } from "../coding/timer.js";
import type { ContentCodingName } from "../content/codings.js";
import { ATTACH_OPTIONS, type AttachOptions } from "../node/attach.js";
import { type Http1ClientOptions, REQUEST_OPTIONS } from "../node/http1/options.js";
import { DEFAULT_HEAD_TIMEOUT, DEFAULT_KEEP_ALIVE_TIMEOUT } from "./hybrid-server.js";

/** An HTTP/2 setting takes no more than a timer does. */
const LARGEST = MAX_DELAY;

export const OWN_OPTIONS = {
  /** Listen on TLS: the options of `tls.createServer`, at least `cert` and `key`. */
  tls: passedOn<TlsOptions>(),
  /** Certificates (PEM) to trust for an `https://` upstream, beside the usual roots. */
  ca: passedOn<string | Buffer | readonly (string | Buffer)[]>(),
  /** How long the upstream may be silent before its response's head. Then comes a 504. Default: 60 s. */
  responseTimeout: limit(60_000, 1, LARGEST),
  /** How long an exchange may move no byte in either direction after that. Then it is cut. Default: 5 minutes. */
  bodyTimeout: limit(300_000, 1, LARGEST),
  /** How long a client may take over its TLS handshake, its preface, or an HTTP/1.1 head. Default: 60 s. */
  headTimeout: limit(DEFAULT_HEAD_TIMEOUT, 1, LARGEST),
  /** How long a client's connection may be idle. Default: 75 s. */
  keepAliveTimeout: limit(DEFAULT_KEEP_ALIVE_TIMEOUT, 1, LARGEST),
  /** The most connections from clients. Further ones are closed at once. Default: 16,384. */
  maxClients: limit(16_384, 1, LARGEST),
  /** The most connections to the upstream. Further requests wait for one. Default: 1024. */
  maxConnections: limit(1024, 1, LARGEST),
  /** The most requests that one connection may have open: streams, or pipelined requests. Default: 1024. */
  maxStreams: limit(1024, 1, LARGEST),
  /** The most bytes in the head of a request or a response. Default: 64 KiB. */
  maxHeaderSize: limit(64 * 1024, 1, LARGEST),
  /** How often a request is sent, where the upstream refuses it unprocessed or has closed an idle connection. Default: 8. */
  // One refusal is the usual race with a GOAWAY. An upstream that keeps refusing means it.
  maxAttempts: limit(8, 1, LARGEST),
  /** The bytes kept of all request bodies for such a retry. One body may take a 64th. Default: 64 MiB. */
  maxRetryMemory: limit(64 * 2 ** 20, 0, LARGEST),
  /** Told of each exchange that fails. The error's `cause` has the details that the client is not shown. */
  onError: callback<(error: HopzipError) => void>(),
};

export const PROXY_OPTIONS = {
  ...ATTACH_OPTIONS,
  ...REQUEST_OPTIONS,
  ...OWN_OPTIONS,
  to: passedOn<string | URL>(),
};

/**
 * The options of `attach` and `request` apply to both hops, and those of Content-Encoding to the clients' hop. Times are
 * in milliseconds, and `Infinity` lifts a limit.
 */
export interface ProxyOptions extends AttachOptions, Http1ClientOptions, OptionsOf<typeof OWN_OPTIONS> {
  /** The one upstream: `http://` for HTTP/1.1, `h2c://` for HTTP/2, or `https://` for either, by ALPN. */
  to: string | URL;
}

/** Apart from {@link ProxyOptions}, whose values programs also pass to `connect`. */
export interface ProxyOptionsWithBrotli extends Omit<ProxyOptions, "codings"> {
  /** Up to four codings, the most preferred first, and with `contentEncoding` also "br". `[]` turns compression off. */
  codings?: readonly (CodingChoice | ContentCodingName)[] | undefined;
}

export type Limits = SettingsOf<typeof OWN_OPTIONS>;

/** The options for the upstream's hop, where brotli has no use. */
export function withoutBrotli(options: ProxyOptionsWithBrotli): ProxyOptions {
  const { codings } = options;
  const kept = Array.isArray(codings) ? codings.filter((name) => name !== "br") : codings;
  return { ...options, codings: kept as ProxyOptions["codings"] };
}

/**
 * In megabytes. Node refuses new streams while a session has more than this waiting to be sent, and its default
 * of 10 is reached by a few hundred slow readers. Backpressure bounds each stream's share already.
 */
const SESSION_MEMORY = 256;

/** What HTTP/2 adds to the size of each header (RFC 9113 section 6.5.2). */
const HEADER_OVERHEAD = 32;

/** The options of an HTTP/2 session on either hop. Node's own would refuse a head for having 129 headers. */
export function sessionOptions({ maxHeaderSize }: Limits, settings: Settings): SessionOptions {
  return {
    settings: { ...settings, maxHeaderListSize: maxHeaderSize },
    maxHeaderListPairs: Math.ceil(maxHeaderSize / HEADER_OVERHEAD),
    // A head that is too large is for its receiver to refuse. Node would close the whole connection.
    maxSendHeaderBlockLength: LARGEST,
    maxSessionMemory: SESSION_MEMORY,
  };
}
