// `respondWithFile` and `respondWithFD` send a file natively, past `write`. Their `statCheck` has the last word before
// that, and so is the place to take a file over and send it through the stream.
import { createReadStream, type Stats } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import http2, {
  type OutgoingHttpHeaders,
  type ServerHttp2Stream,
  type ServerStreamFileResponseOptions,
} from "node:http2";

type Source = string | number | FileHandle;

/** It may edit the headers, and answers whether to take the file over. A pipe or a device has no size, and is left. */
type Wanted = (headers: OutgoingHttpHeaders, size: number | undefined) => boolean;

export function divertFiles(stream: ServerHttp2Stream, isWanted: Wanted): void {
  const diverted = (
    source: Source,
    options: ServerStreamFileResponseOptions = {},
  ): ServerStreamFileResponseOptions => {
    const { statCheck: own = () => {} } = options;
    // Node has its own error for that.
    if (typeof own !== "function") return options;
    const statCheck = (stats: Stats, headers: OutgoingHttpHeaders, ...rest: unknown[]): boolean => {
      if (Reflect.apply(own, stream, [stats, headers, ...rest]) === false || stream.headersSent) return false;
      // With a descriptor, `statCheck` is given the range and may change it.
      const { offset = 0, length = -1 } = (rest[0] ?? options) as ServerStreamFileResponseOptions;
      const size = Math.max(0, Math.min(stats.size - offset, length < 0 ? Infinity : length));
      if (!isWanted(headers, stats.isFile() && offset >= 0 ? size : undefined)) return true;
      stream.respond(headers, options);
      if (size > 0) sendFile(stream, source, { start: offset, end: offset + size - 1 });
      else stream.end();
      return false;
    };
    return { ...options, statCheck };
  };
  const { respondWithFile, respondWithFD } = stream;
  stream.respondWithFile = (path, headers, options) =>
    respondWithFile.call(stream, path, headers, diverted(path, options));
  stream.respondWithFD = (fd, headers, options) =>
    respondWithFD.call(stream, fd, headers, diverted(fd, options));
}

function sendFile(stream: ServerHttp2Stream, source: Source, range: { start: number; end: number }): void {
  const fd = typeof source === "number" ? source : (source as Partial<FileHandle>).fd;
  // A descriptor stays the application's to close, and destroying its reader would close it.
  const file =
    fd === undefined
      ? createReadStream(source as string, range)
      : createReadStream("", { ...range, fd, autoClose: false });
  if (fd === undefined) stream.once("close", () => file.destroy());
  file.on("error", () => stream.close(http2.constants.NGHTTP2_INTERNAL_ERROR)).pipe(stream);
}
