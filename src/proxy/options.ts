import type { SessionOptions, Settings } from "node:http2";
import type { TlsOptions } from "node:tls";
import { atLeast } from "../codec/checks.js";
import type { HopzipError } from "../codec/errors.js";
import { MAX_DELAY } from "../coding/timer.js";
import type { AttachOptions } from "../node/attach.js";
import type { Http1ClientOptions } from "../node/http1/options.js";
import { DEFAULT_HEAD_TIMEOUT, DEFAULT_KEEP_ALIVE_TIMEOUT } from "./hybrid-server.js";

/** The options of `attach` and `request` apply to both hops. Times are in milliseconds, and `Infinity` lifts a limit. */
export interface ProxyOptions extends AttachOptions, Http1ClientOptions {
  /** The one upstream: `http://` for HTTP/1.1, `h2c://` for HTTP/2, or `https://` for either, by ALPN. */
  to: string | URL;
  /** Listen on TLS: the options of `tls.createServer`, at least `cert` and `key`. */
  tls?: TlsOptions | undefined;
  /** Certificates (PEM) to trust for an `https://` upstream, beside the usual roots. */
  ca?: string | Buffer | readonly (string | Buffer)[] | undefined;
  /** How long the upstream may be silent before its response's head. Then comes a 504. Default: 60 s. */
  responseTimeout?: number | undefined;
  /** How long an exchange may move no byte in either direction after that. Then it is cut. Default: 5 minutes. */
  bodyTimeout?: number | undefined;
  /** How long a client may take over its TLS handshake, its preface, or an HTTP/1.1 head. Default: 60 s. */
  headTimeout?: number | undefined;
  /** How long a client's connection may be idle. Default: 75 s. */
  keepAliveTimeout?: number | undefined;
  /** The most connections from clients. Further ones are closed at once. Default: 16,384. */
  maxClients?: number | undefined;
  /** The most connections to the upstream. Further requests wait for one. Default: 1024. */
  maxConnections?: number | undefined;
  /** The most requests that one connection may have open: streams, or pipelined requests. Default: 1024. */
  maxStreams?: number | undefined;
  /** The most bytes in the head of a request or a response. Default: 64 KiB. */
  maxHeaderSize?: number | undefined;
  /** How often a request is sent, where the upstream refuses it unprocessed or has closed an idle connection. Default: 8. */
  maxAttempts?: number | undefined;
  /** The bytes kept of all request bodies for such a retry. One body may take a 64th. Default: 64 MiB. */
  maxRetryMemory?: number | undefined;
  /** Told of each exchange that fails. The error's `cause` has the details that the client is not shown. */
  onError?: ((error: HopzipError) => void) | undefined;
}

const DEFAULT_LIMITS = {
  responseTimeout: 60_000,
  bodyTimeout: 300_000,
  headTimeout: DEFAULT_HEAD_TIMEOUT,
  keepAliveTimeout: DEFAULT_KEEP_ALIVE_TIMEOUT,
  maxClients: 16_384,
  maxConnections: 1024,
  maxStreams: 1024,
  maxHeaderSize: 64 * 1024,
  // One refusal is the usual race with a GOAWAY. An upstream that keeps refusing means it.
  maxAttempts: 8,
  maxRetryMemory: 64 * 2 ** 20,
};

export type Limits = Readonly<typeof DEFAULT_LIMITS>;

const LIMIT_NAMES = Object.keys(DEFAULT_LIMITS) as (keyof Limits)[];

/**
 * In megabytes. Node refuses new streams while a session has more than this waiting to be sent, and its default
 * of 10 is reached by a few hundred slow readers. Backpressure bounds each stream's share already.
 */
const SESSION_MEMORY = 256;

/** What HTTP/2 adds to the size of each field (RFC 9113 section 6.5.2). */
const FIELD_OVERHEAD = 32;

/** A setting takes no more than a timer does. */
const LARGEST = MAX_DELAY;

export function resolveLimits(options: ProxyOptions): Limits {
  const limits = { ...DEFAULT_LIMITS };
  for (const name of LIMIT_NAMES) {
    limits[name] = Math.min(
      atLeast(name === "maxRetryMemory" ? 0 : 1, name, options[name] ?? DEFAULT_LIMITS[name]),
      LARGEST,
    );
  }
  return limits;
}

/** The options of an HTTP/2 session on either hop. Node's own would refuse a head for having 129 fields. */
export function sessionOptions({ maxHeaderSize }: Limits, settings: Settings): SessionOptions {
  return {
    settings: { ...settings, maxHeaderListSize: maxHeaderSize },
    maxHeaderListPairs: Math.ceil(maxHeaderSize / FIELD_OVERHEAD),
    // A head that is too large is for its receiver to refuse. Node would close the whole connection.
    maxSendHeaderBlockLength: LARGEST,
    maxSessionMemory: SESSION_MEMORY,
  };
}
