import type { Duplex } from "node:stream";
import { endAndLinger } from "./linger.js";
import { formatHead, statusLine } from "./raw-head.js";

/** The fields of a short explanation in plain text, which may quote the peer. */
export function explanationFields(text: string): string[] {
  return [
    ...["Content-Type", "text/plain; charset=utf-8"],
    ...["X-Content-Type-Options", "nosniff"],
    ...["Content-Length", String(Buffer.byteLength(text))],
  ];
}

/** Answers on the socket itself, and closes it. */
export function refuseOnSocket(socket: Duplex, status: number, reason: string): void {
  const text = `${reason}\n`;
  const head = formatHead(statusLine(status), ["Connection", "close", ...explanationFields(text)]);
  endAndLinger(socket, Buffer.concat([head, Buffer.from(text)]));
}
