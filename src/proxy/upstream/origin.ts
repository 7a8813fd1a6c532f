import { once } from "node:events";
import net, { type Socket } from "node:net";
import tls from "node:tls";
import { HopzipError } from "../../codec/errors.js";
import { readOnAfterFailedWrite } from "../../node/internals/proxy.js";
import type { ProxyOptions } from "../options.js";

const DEFAULT_PORTS: Readonly<Record<string, number>> = { "http:": 80, "h2c:": 80, "https:": 443 };

/** Probes keep a quiet connection alive through NATs, and find a peer that has vanished. */
const KEEP_ALIVE_MS = 30_000;

/** Node would allocate a buffer for each read. HTTP/1.1 connections without TLS all read into this one instead. */
const READ_BUFFER = Buffer.allocUnsafeSlow(64 * 1024);

/** Node fills that buffer and calls back in one step. Other runtimes may have several reads under way. */
const CAN_SHARE_READS = !("bun" in process.versions || "deno" in process.versions);

/** The one place that the proxy connects to. */
export class Origin {
  /** With the scheme that requests carry: `http:` for `h2c:` too. */
  readonly url: URL;
  /** Whether it speaks HTTP/2 by prior knowledge. */
  readonly isH2c: boolean;
  readonly #address: { host: string; port: number };
  readonly #secureContext: tls.SecureContext | undefined;

  constructor({ to, ca }: Pick<ProxyOptions, "to" | "ca">) {
    const url = URL.canParse(String(to)) ? new URL(to) : undefined;
    const defaultPort = url && DEFAULT_PORTS[url.protocol];
    // The host of an h2c: URL is opaque, so it has not been checked yet.
    if (!url || !defaultPort || !URL.canParse(`http://${url.host}`)) {
      throw invalid(`the upstream must be an http://, h2c:// or https:// URL, not "${String(to)}"`);
    }
    if (url.pathname.length > 1 || url.search || url.hash || url.username || url.password) {
      throw invalid(
        "the upstream's URL takes only a host and a port: requests keep their own path and credentials",
      );
    }
    if (url.port === "0") throw invalid("the upstream's port cannot be 0");
    const isSecure = url.protocol === "https:";
    if (ca !== undefined && !isSecure)
      throw invalid("a CA certificate is of use only with an https:// upstream");

    this.isH2c = url.protocol === "h2c:";
    this.url = new URL(`${isSecure ? "https" : "http"}://${url.host}`);
    this.#address = {
      host: this.url.hostname.replace(/^\[|\]$/g, ""),
      port: Number(url.port || defaultPort),
    };
    // Node's own option replaces the usual roots.
    const trusted = ca === undefined ? undefined : [...new Set([...tls.rootCertificates, ...[ca].flat()])];
    this.#secureContext = isSecure ? tls.createSecureContext({ ca: trusted }) : undefined;
  }

  /** The certificate is checked against the upstream's own name, never against a request's Host. */
  async dial(
    purpose: "requests" | "tunnel",
    signal: AbortSignal,
  ): Promise<{ socket: Socket; isHttp2: boolean }> {
    const secureContext = this.#secureContext;
    const { host } = this.#address;
    const servername = net.isIP(host) ? undefined : host;
    const ALPNProtocols = purpose === "tunnel" ? ["http/1.1"] : ["h2", "http/1.1"];
    const callback = (length: number): true => {
      socket.emit("data", READ_BUFFER.subarray(0, length));
      return true;
    };
    const onread =
      CAN_SHARE_READS && purpose === "requests" && !this.isH2c
        ? { buffer: READ_BUFFER, callback }
        : undefined;
    const socket: Socket = secureContext
      ? tls.connect({ ...this.#address, servername, secureContext, ALPNProtocols })
      : net.connect({ ...this.#address, onread });
    // Whoever uses the socket sees its errors too. This covers the times when nobody does.
    socket.on("error", () => socket.destroy());
    try {
      await once(socket, secureContext ? "secureConnect" : "connect", { signal });
    } catch (error) {
      socket.destroy();
      throw error;
    }
    readOnAfterFailedWrite(socket);
    socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_MS);
    return { socket, isHttp2: socket instanceof tls.TLSSocket ? socket.alpnProtocol === "h2" : this.isH2c };
  }
}

function invalid(message: string): HopzipError {
  return new HopzipError("INVALID_OPTION", message);
}
