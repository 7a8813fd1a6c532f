import { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { parseList } from "../../http/list.js";
import { endAndLinger, formatHead, statusLine } from "../../node/http1/connection.js";
import type { ByteCount } from "../../node/http1/transfer.js";
import { toHttp1Lines } from "../fields.js";
import type { Response } from "../messages.js";
import { Http1Client, hasBody } from "./http1.js";

export const WEBSOCKET_LINES = ["Connection", "Upgrade", "Upgrade", "websocket"];

const wantsUpgrade = new WeakSet<IncomingMessage>();

/**
 * Node gives up the connection for any Upgrade field, such as the h2c that `curl --http2` offers. With this class
 * it does so only for a WebSocket or CONNECT. Other offers are ignored, as RFC 9110 section 7.8 allows.
 */
export class ProxiedRequest extends IncomingMessage {
  get upgrade(): boolean {
    if (!wantsUpgrade.has(this)) return false;
    const isHandshake = this.method === "GET" && this.httpVersion === "1.1" && !hasBody(this);
    return (
      this.method === "CONNECT" || (isHandshake && parseList(this.headers.upgrade).includes("websocket"))
    );
  }

  set upgrade(value: boolean) {
    if (value) wantsUpgrade.add(this);
    else wantsUpgrade.delete(this);
  }
}

/** A client whose connection Node has given up. It gets a tunnel, or else one ordinary response and a close. */
export class TunnelClient extends Http1Client {
  readonly #early: Buffer;
  #isSpliced = false;

  /** `early` is what followed the head. Throws if an earlier response is still being sent on the connection. */
  constructor(request: IncomingMessage, early: Buffer, sent: ByteCount) {
    super(request, new ServerResponse(request), sent);
    const { socket } = request;
    this.#early = early;
    this.response.shouldKeepAlive = false;
    this.response.assignSocket(socket);
    this.response.once("finish", () => endAndLinger(socket));
    socket.setTimeout(0).once("end", () => {
      if (!this.#isSpliced) socket.destroy();
    });
  }

  splice({ fields }: Response, tunnel: Socket, onProgress: () => void): void {
    const { socket } = this.request;
    this.#isSpliced = true;
    socket.write(formatHead(statusLine(101), [...WEBSOCKET_LINES, ...toHttp1Lines(fields)]));
    tunnel.write(this.#early);
    for (const [from, to] of [
      [socket, tunnel],
      [tunnel, socket],
    ] as const) {
      from.pipe(to);
      from.on("data", onProgress);
      // After an orderly end, the other side may still have bytes to send on.
      from.once("close", () => (from.readableEnded ? to.destroySoon() : to.destroy()));
    }
  }
}
