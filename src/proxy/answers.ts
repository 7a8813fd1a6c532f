// The responses that the proxy gives itself.
import { explanationFields } from "../node/http1/connection.js";
import { type ProxyError, statusOf } from "./errors.js";
import { endToEnd, readFields } from "./fields.js";
import type { Request, Response, Source } from "./messages.js";

export function explain(error: ProxyError): Response {
  return textResponse(statusOf(error), error.message);
}

/** For a request whose Max-Forwards has run out. A TRACE is not echoed, since its fields may hold secrets. */
export function answerAsLastHop({ method }: Request): Response {
  if (method === "OPTIONS") return { version: "1.1", status: 200, fields: [], length: 0 };
  return textResponse(501, "Max-Forwards is 0, and this proxy does not answer TRACE itself");
}

function textResponse(status: number, message: string): Response {
  const text = `hopzip proxy: ${message}\n`;
  const bytes = Buffer.from(text);
  const body: Source = {
    canHaveTrailers: false,
    start(reader) {
      reader.data(bytes);
      reader.end([]);
    },
    pause() {},
    resume() {},
  };
  const fields = endToEnd(readFields(explanationFields(text)));
  return { version: "1.1", status, fields, length: bytes.length, body };
}
