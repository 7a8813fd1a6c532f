import type { IncomingMessage, ServerResponse } from "node:http";
import bytes from "bytes";
import compressible from "compressible";
import { checkLimit, invalid } from "../../codec/checks.js";
import { checkSpelling } from "../../codec/spelling.js";
import { codingNamed } from "../../coding/codings.js";
import { MIDDLEWARE_OPTIONS } from "../../coding/option-names.js";
import { type ContentOptions, resolveContentOptions } from "../../content/options.js";
import { codeResponse } from "./response.js";
import { DEFAULT_THRESHOLD, type ServerReply, type ServerRequest } from "./setup.js";

declare global {
  namespace Express {
    interface Response {
      flush(): void;
    }
  }
}

export interface CompressionOptions<Req = IncomingMessage, Res = ServerResponse>
  extends Omit<ContentOptions, "minLength"> {
  /** A body that is known to be shorter is sent plain: a number of bytes, or a size such as "1kb", the default. */
  threshold?: number | string | undefined;
  /** Whether a response may be compressed. Default: {@link compression.filter}. */
  filter?(request: Req, response: Res): boolean;
  /** The coding for a client that sends no Accept-Encoding. Default: "identity". */
  enforceEncoding?: string | undefined;
  /** The `compression` package's options for zlib and brotli are accepted, and have no effect. */
  chunkSize?: number | undefined;
  memLevel?: number | undefined;
  strategy?: number | undefined;
  windowBits?: number | undefined;
  flush?: number | undefined;
  finishFlush?: number | undefined;
  brotli?: object | undefined;
}

export type CompressionFilter<Req = IncomingMessage, Res = ServerResponse> = NonNullable<
  CompressionOptions<Req, Res>["filter"]
>;

/** A filter sees the types of the framework that the middleware is given to. */
type Middleware<Req, Res> = (request: Req, response: Res, next: (error?: unknown) => void) => void;

/** zlib's name for its default level. */
const DEFAULT_LEVEL = -1;

/**
 * Middleware that compresses responses with zstd, gzip or deflate. It takes the place of the `compression` package in
 * Express, Connect and HTTP/2's compatibility API.
 *
 * @example
 * app.use(compression({ threshold: "2kb" }));
 */
export function compression<Req extends ServerRequest = ServerRequest, Res extends ServerReply = ServerReply>(
  options?: CompressionOptions<Req, Res>,
): Middleware<Req, Res> {
  checkSpelling(options, MIDDLEWARE_OPTIONS);
  const { filter = compression.filter, threshold, level, enforceEncoding, ...rest } = options ?? {};
  if (typeof filter !== "function") throw invalid("filter", "a function", filter);
  const config = {
    ...resolveContentOptions({
      ...rest,
      level: level === DEFAULT_LEVEL ? undefined : level,
      minLength: readThreshold(threshold ?? DEFAULT_THRESHOLD),
    }),
    // A client that would have been sent brotli may know nothing else.
    assumedCoding: codingNamed(enforceEncoding)?.name,
  };
  const refusal = filter === compression.filter ? "media-type" : "policy";

  return function compression(request, response, next) {
    const objection = () => (filter(request, response) ? undefined : refusal);
    codeResponse(request, response, { config, objection });
    (response as { flush?: () => void }).flush ??= flush;
    next();
  };
}

type Options<Req, Res> = CompressionOptions<Req, Res>;
type Filter<Req, Res> = CompressionFilter<Req, Res>;

/** The names of the types in @types/compression. */
export declare namespace compression {
  type CompressionOptions<Req = IncomingMessage, Res = ServerResponse> = Options<Req, Res>;
  type CompressionFilter<Req = IncomingMessage, Res = ServerResponse> = Filter<Req, Res>;
}

/** The default filter: whether the response has a Content-Type that is known to compress. */
compression.filter = (_request: ServerRequest, response: ServerReply): boolean => {
  const type = response.getHeader("Content-Type");
  return type !== undefined && compressible(String(type)) === true;
};

/** What a tick wrote is flushed at its end, which is as soon as Node would send it. So nothing is left to do. */
function flush(): void {}

function readThreshold(threshold: number | string): number {
  const length = bytes.parse(threshold);
  if (length === null) throw invalid("threshold", 'a number of bytes, or a size such as "1kb"', threshold);
  return checkLimit("threshold", Math.ceil(length));
}
