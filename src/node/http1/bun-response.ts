// Bun keeps a response's head in native code, and its body never passes the socket's Writable. So there the coding is
// chosen just before `writeHead`, and done behind `write` and `end`. The price: `writeHead(200).end("ok")` is not yet
// known to be tiny.
import type { ServerResponse } from "node:http";
import { contentLength } from "../../http/fields.js";
import { setGivenFields } from "./header-lines.js";
import { insidesOf } from "./internals.js";
import type { ChooseCoding } from "./recode-body.js";
import { WrappedWrites } from "./wrapped-writes.js";

export const IS_BUN = "bun" in process.versions;

export function recodeBunResponse(response: ServerResponse, idleTimeout: number, choose: ChooseCoding): void {
  let length: number | undefined;
  const writes = new WrappedWrites(response, ({ wholeLength }) => {
    length = wholeLength;
    if (response.headersSent) return undefined;
    if (length !== undefined) insidesOf(response)._contentLength = length;
    response.writeHead(response.statusCode);
    return undefined;
  });

  const writeHead = response.writeHead.bind(response) as (...args: unknown[]) => ServerResponse;
  response.writeHead = (status: number, ...rest: unknown[]) => {
    if (response.headersSent) return writeHead(status, ...rest);
    const remaining = setGivenFields(response, [status, ...rest]);
    const fields = { ...response.getHeaders(), ":status": status };
    const choice = choose({
      fields,
      length,
      isFramed: true,
      pace: length === undefined ? "trickle" : "bulk",
    });
    if (choice) {
      writes.code(choice, { declaredLength: contentLength(fields), idleTimeout });
      for (const [name, value] of Object.entries({ "Content-Length": undefined, ...choice.changes })) {
        if (value === undefined) response.removeHeader(name);
        else response.setHeader(name, value);
      }
    }
    return writeHead(...remaining);
  };
}
