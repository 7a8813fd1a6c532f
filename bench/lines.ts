import type { Sample } from "./report.js";
import { isJsonDocument, jsonMessages, withoutWrapping } from "./requests/json-messages.js";

/** Text that opens with a byte-order mark, as Windows writes it, becomes UTF-8 without one. Other bytes stay. */
export function withoutMark(bytes: Buffer): Buffer {
  const start = bytes.toString("hex", 0, 3);
  if (start === "efbbbf") return bytes.subarray(3);
  const encoding = start.startsWith("fffe") ? "utf-16le" : start.startsWith("feff") ? "utf-16be" : undefined;
  return encoding ? Buffer.from(new TextDecoder(encoding).decode(bytes)) : bytes;
}

/** The first `limit` lines that are not blank, without their ends, which may be LF, CR LF or CR. */
function linesOf(name: string, text: Buffer, limit: number): Buffer[] {
  const messages: Buffer[] = [];
  for (let start = 0, end = 0; start < text.length && messages.length < limit; start = ++end) {
    while (end < text.length && text[end] !== 0x0a && text[end] !== 0x0d) end++;
    const line = text.subarray(start, end);
    if (line.includes(0)) {
      throw new Error(`${name} has NUL bytes, so it is not text: decompress it, or save it as UTF-8`);
    }
    if (line.some((byte) => byte > 0x20)) messages.push(line);
  }
  if (messages.length === 0) throw new Error(`${name} has only blank lines: give one message a line`);
  return messages;
}

/** The first `limit` messages of a file: its lines, or the elements of a JSON array, or JSON values in a row. */
export function messagesOf({ name, bytes }: Sample, limit: number): Buffer[] {
  const text = withoutWrapping(withoutMark(bytes));
  const opening = linesOf(name, text, 2).map((line) => line.toString("latin1").trim());
  return isJsonDocument(opening) ? jsonMessages(name, text, limit) : linesOf(name, text, limit);
}
