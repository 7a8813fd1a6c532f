import http from "node:http";
import type { Http2SecureServer, Http2Server } from "node:http2";
import https from "node:https";
import net from "node:net";
import { checkFlag } from "../codec/checks.js";
import { HopzipError } from "../codec/errors.js";
import { checkSpelling } from "../codec/spelling.js";
import { ATTACH_OPTIONS } from "../coding/option-names.js";
import { attachContentEncoding } from "./content/attach.js";
import { attachHttp1 } from "./http1/attach.js";
import { type Http1ServerOptions, resolveHttp1Options } from "./http1/options.js";
import { attachHttp2, type Http2Options } from "./http2/index.js";

export interface AttachOptions extends Http2Options, Http1ServerOptions {
  /** Gives clients that do not speak the hop, such as browsers, a Content-Encoding. Default: false. */
  contentEncoding?: boolean | undefined;
}

const attached = new WeakSet<net.Server>();

/**
 * Makes a server code its hops: ENCODED_DATA on HTTP/2, TE and Transfer-Encoding on HTTP/1.1. Handlers see no
 * difference, and a client that asks for neither gets ordinary HTTP. Returns the server.
 *
 * @example
 * attach(http2.createServer(handler)).listen(8080);
 */
export function attach<Server extends http.Server | https.Server | Http2Server | Http2SecureServer>(
  server: Server,
  options: AttachOptions = {},
): Server {
  // There node:http sits on top of fetch, which drops Transfer-Encoding: clients would get unlabelled gzip.
  if (globalThis.navigator?.userAgent === "Cloudflare-Workers") {
    throw new HopzipError("UNSUPPORTED_RUNTIME", "a Worker cannot see its hop: use hopzip/fetch");
  }
  // node:http2 does not export its server classes.
  const isHttp2 = server instanceof net.Server && "updateSettings" in server;
  if (!(isHttp2 || server instanceof http.Server || server instanceof https.Server)) {
    throw new TypeError(
      "attach takes a server of node:http, node:https or node:http2, such as Fastify's app.server " +
        "or what Express's app.listen() returns",
    );
  }
  if (attached.has(server))
    throw new HopzipError("INVALID_OPTION", "hopzip is already attached to this server");

  checkSpelling(options, ATTACH_OPTIONS);
  const config = resolveHttp1Options(options);
  const hasContentEncoding = checkFlag("contentEncoding", options.contentEncoding ?? false);
  if (isHttp2) attachHttp2(server as Http2Server | Http2SecureServer, options);
  // First, so that it comes second to each request: one that is refused needs no coding.
  if (hasContentEncoding) attachContentEncoding(server, options, config);
  attachHttp1(server, config);
  attached.add(server);
  return server;
}
