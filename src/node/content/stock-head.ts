// On HTTP/1.1, the bytes of a field beyond ASCII depend on the body. Node reads Content-Disposition as UTF-8 if it knows
// the length by then, and writes the whole head as UTF-8 if a string follows it directly. Coding changes both facts,
// so these two functions show Node the body that the application wrote.
import type { ServerResponse } from "node:http";
import { contentLength, type Fields } from "../../http/fields.js";
import { insidesOf } from "../http1/internals.js";
import { headAsSent } from "../http1/stored-head.js";
import type { FirstWrite } from "../http1/wrapped-writes.js";

/** Before `writeHead`. From `wholeLength` Node also makes the Content-Length of a body that stays plain. */
export function keepStockLength(
  response: ServerResponse,
  fields: Fields,
  wholeLength: number | undefined,
): void {
  const known = wholeLength ?? (statesLengthFirst(fields) ? contentLength(fields) : undefined);
  if (known !== undefined) insidesOf(response)._contentLength = known;
}

function statesLengthFirst(fields: Fields): boolean {
  if (fields["content-disposition"] === undefined) return false;
  const names = Object.keys(fields);
  return names.indexOf("content-length") < names.indexOf("content-disposition");
}

/** Before the first coded bytes, which are no string. `hadLength` says that the plain body would not be in chunks. */
export function keepStockBytes(
  response: ServerResponse,
  { chunk, encoding }: FirstWrite,
  hadLength: boolean,
): void {
  const insides = insidesOf(response);
  const head = insides._header;
  if (chunk === undefined || typeof head !== "string" || insides._headerSent || !/[^\0-\x7f]/.test(head))
    return;
  const isUtf8 = hadLength && typeof chunk === "string" && (encoding ?? "utf8") === "utf8";
  insides._header = headAsSent(head, isUtf8 ? "utf8" : "latin1").toString("latin1");
}
