// A body that may get a Content-Encoding is reported there. The hop beneath must not add that it left the body alone.
import { isReported } from "../coding/report.js";

const reported = new WeakSet<object>();

/** Takes a response of node:http, or a stream of node:http2. */
export function reportAsContent(message: object): void {
  if (isReported()) reported.add(message);
}

export function isReportedAsContent(message: object): boolean {
  return reported.has(message);
}
