import { formatHead, statusLine } from "./raw-head.js";

/** The fields of a short explanation in plain text, which may quote the peer. */
export function explanationFields(text: string): string[] {
  return [
    ...["Content-Type", "text/plain; charset=utf-8"],
    ...["X-Content-Type-Options", "nosniff"],
    ...["Content-Length", String(Buffer.byteLength(text))],
  ];
}

/** A whole response that gives the reason, and announces the connection's end. */
export function formatRefusal(status: number, reason: string): Buffer {
  const text = `${reason}\n`;
  const head = formatHead(statusLine(status), ["Connection", "close", ...explanationFields(text)]);
  return Buffer.concat([head, Buffer.from(text)]);
}
