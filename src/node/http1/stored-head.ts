// `writeHead` only checks a head and stores its text, which leaves with the body's first bytes. These functions read
// and edit such a text.
import type { OutgoingMessage } from "node:http";
import type { Fields } from "../../http/fields.js";
import { insidesOf } from "./internals.js";

/** Each replaces all lines of its name, whatever their case. `undefined` only removes them. */
export type FieldChanges = Readonly<Record<string, string | undefined>>;

/** Unlike `headersSent`, this is false while the head is only stored. */
export function isHeadOnItsWay(message: OutgoingMessage): boolean {
  return insidesOf(message)._headerSent;
}

function splitHead(text: string): string[] {
  return text.slice(0, -"\r\n\r\n".length).split("\r\n");
}

function nameOf(line: string): string {
  return line.slice(0, line.indexOf(":")).toLowerCase();
}

/** The fields by lower-case name, with `:status` for a response. */
export function readHead(text: string): Fields {
  const [startLine = "", ...lines] = splitHead(text);
  const fields: Record<string, string | number | string[]> = Object.create(null);
  if (startLine.startsWith("HTTP/")) fields[":status"] = Number(startLine.split(" ")[1]);
  for (const line of lines) {
    const name = nameOf(line);
    const value = line.slice(name.length + ": ".length);
    const earlier = fields[name] as string | string[] | undefined;
    if (Array.isArray(earlier)) earlier.push(value);
    else fields[name] = earlier === undefined ? value : [earlier, value];
  }
  return fields;
}

export function editHead(text: string, changes: FieldChanges): string {
  const names = Object.keys(changes).map((name) => name.toLowerCase());
  const lines = splitHead(text).filter((line, at) => at === 0 || !names.includes(nameOf(line)));
  for (const [name, value] of Object.entries(changes)) {
    if (value !== undefined) lines.push(`${name}: ${value}`);
  }
  return `${lines.join("\r\n")}\r\n\r\n`;
}

/**
 * The bytes that Node would send for a head that travels with data in this encoding. It has read a Content-Disposition
 * as UTF-8 by now, and would write the low byte of each character. Where that makes a line break, we do not follow it.
 */
export function headAsSent(text: string, encoding: string): Buffer {
  if (encoding === "utf8") return Buffer.from(text);
  if (!/[\u0100-\uffff]/.test(text)) return Buffer.from(text, "latin1");
  const lines = text.split(/(?<=\r\n)/).map((line) => {
    const lowBytes = Buffer.from(line, "latin1");
    return /[\r\n]/.test(lowBytes.toString("latin1").slice(0, -2)) ? Buffer.from(line) : lowBytes;
  });
  return Buffer.concat(lines);
}
