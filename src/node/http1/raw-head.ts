import { STATUS_CODES } from "node:http";

/** An HTTP/1.1 message head, from names and values in turn. The caller vouches that none holds a line break. */
export function formatHead(startLine: string, fields: readonly string[]): Buffer {
  const lines = fields.map((text, at) => (at % 2 === 0 ? `${text}: ` : `${text}\r\n`));
  return Buffer.from(`${startLine}\r\n${lines.join("")}\r\n`, "latin1");
}

export function statusLine(status: number, reason = STATUS_CODES[status] ?? ""): string {
  return `HTTP/1.1 ${status} ${reason}`;
}
