import { type IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { parseList } from "../../http/list.js";
import { endAndLinger, formatHead, statusLine } from "../../node/http1/connection.js";
import { ReceivedHeaders } from "../headers.js";
import type { Response } from "../messages.js";
import { type ClientSettings, Http1Client, hasBody } from "./http1.js";
import type { ClientConnection } from "./http1-connection.js";

/** Other offers to upgrade, such as the h2c of `curl --http2`, are ignored, as RFC 9110 section 7.8 allows. */
export function needsTunnel({ method, httpVersion, rawHeaders }: IncomingMessage): boolean {
  const headers = new ReceivedHeaders(rawHeaders);
  const isHandshake = method === "GET" && httpVersion === "1.1" && !hasBody(headers);
  return method === "CONNECT" || (isHandshake && parseList(headers.upgrade).includes("websocket"));
}

/** A client whose connection Node has given up. It gets a tunnel, or else one ordinary response and a close. */
export class TunnelClient extends Http1Client {
  readonly #early: Buffer;
  #isSpliced = false;

  /** `early` is what followed the head. Throws if an earlier response is still being sent on the connection. */
  constructor(
    connection: ClientConnection,
    request: IncomingMessage,
    early: Buffer,
    settings: ClientSettings,
  ) {
    super(connection, new ServerResponse(request), settings);
    const { socket } = request;
    this.#early = early;
    this.response.shouldKeepAlive = false;
    this.response.assignSocket(socket);
    this.response.once("finish", () => endAndLinger(socket));
    socket.setTimeout(0).once("end", () => {
      if (!this.#isSpliced) socket.destroy();
    });
  }

  splice({ lines }: Response, tunnel: Socket, onProgress: () => void): void {
    const { socket } = this.request;
    this.#isSpliced = true;
    this.connection.response = undefined;
    socket.write(formatHead(statusLine(101), ["Connection", "Upgrade", "Upgrade", "websocket", ...lines]));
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
