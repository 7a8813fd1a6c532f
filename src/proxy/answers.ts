// The responses that the proxy gives itself.
import { explanationFields } from "../node/http1/connection.js";
import { type ProxyError, statusOf } from "./errors.js";
import { NO_HEADERS, ReceivedHeaders } from "./headers.js";
import type { Request, Response, Source } from "./messages.js";

const EMPTY_OK: Response = {
  status: 200,
  reason: undefined,
  lines: [],
  length: 0,
  body: undefined,
  announcesTrailers: false,
};

export function explain(error: ProxyError): Response {
  return textResponse(statusOf(error), error.message);
}

/** For a request whose Max-Forwards has run out. A TRACE is not echoed, since its headers may hold secrets. */
export function answerAsLastHop({ method }: Request): Response {
  if (method === "OPTIONS") return EMPTY_OK;
  return textResponse(501, "Max-Forwards is 0, and this proxy does not answer TRACE itself");
}

function textResponse(status: number, message: string): Response {
  const text = `hopzip proxy: ${message}\n`;
  const bytes = Buffer.from(text);
  const body: Source = {
    canHaveTrailers: false,
    start(reader) {
      reader.data(bytes);
      reader.end(NO_HEADERS);
    },
    pause() {},
    resume() {},
  };
  const { lines } = new ReceivedHeaders(explanationFields(text));
  return { ...EMPTY_OK, status, lines, length: bytes.length, body };
}
