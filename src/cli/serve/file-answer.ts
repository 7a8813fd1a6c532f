import { randomBytes } from "node:crypto";
import type { IncomingHttpHeaders, OutgoingHttpHeaders } from "node:http";
import { allowsRange, failedCondition } from "../../http/conditions.js";
import { type ByteRange, contentRange, selectRanges } from "./ranges.js";
import type { StaticFile } from "./static-file.js";

/** What to send. The body is text, and ranges of the file, in turn. */
export interface FileAnswer {
  readonly status: number;
  readonly headers: OutgoingHttpHeaders;
  readonly body: readonly (string | ByteRange)[];
}

function withBody(file: StaticFile, status: number, body: FileAnswer["body"], own?: object): FileAnswer {
  const lengths = body.map((part) => (typeof part === "string" ? part.length : part.end - part.start));
  const headers = {
    ...file.headers,
    "accept-ranges": "bytes",
    "x-content-type-options": "nosniff",
    "content-length": lengths.reduce((sum, length) => sum + length),
    ...own,
  };
  return { status, headers, body };
}

/** RFC 9110 section 14.6. */
function multipart(file: StaticFile, ranges: readonly ByteRange[]): FileAnswer {
  const boundary = randomBytes(12).toString("hex");
  const opening = `--${boundary}\r\nContent-Type: ${file.headers["content-type"]}\r\nContent-Range: `;
  const parts = ranges.flatMap((range) => [
    `${opening}${contentRange(range, file.size)}\r\n\r\n`,
    range,
    "\r\n",
  ]);
  const type = `multipart/byteranges; boundary=${boundary}`;
  return withBody(file, 206, [...parts, `--${boundary}--\r\n`], { "content-type": type });
}

/** The answer to a GET or a HEAD of a file, by the request's conditions and ranges. */
export function answerFor(method: string, request: IncomingHttpHeaders, file: StaticFile): FileAnswer {
  const { "content-type": _, ...cacheFields } = file.headers;
  const failed = failedCondition(request, file.headers);
  if (failed) return { status: failed, headers: failed === 304 ? cacheFields : {}, body: [] };

  // Range is defined for GET alone.
  const isRanged = method === "GET" && allowsRange(request, file.headers);
  const ranges = isRanged ? selectRanges(request.range, file.size) : undefined;
  if (!ranges) return withBody(file, 200, [{ start: 0, end: file.size }]);
  const [first, second] = ranges;
  if (!first) return { status: 416, headers: { "content-range": `bytes */${file.size}` }, body: [] };
  if (second) return multipart(file, ranges);
  return withBody(file, 206, [first], { "content-range": contentRange(first, file.size) });
}
