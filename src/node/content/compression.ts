import type { IncomingMessage, ServerResponse } from "node:http";
import bytes from "bytes";
import compressible from "compressible";
import { checkLimit, invalid } from "../../codec/checks.js";
import { callback, type OptionsOf, optionalLevel, passedOn, readOptions } from "../../codec/option-table.js";
import { checkSpelling } from "../../codec/spelling.js";
import { CONTENT_CODINGS } from "../../content/codings.js";
import { CONTENT_OPTIONS, resolveContentOptions } from "../../content/options.js";
import { type Fields, fieldText } from "../../http/fields.js";
import { DEFAULT_THRESHOLD } from "./request.js";
import { compressResponse, type ServerReply, type ServerRequest } from "./response.js";

declare global {
  namespace Express {
    interface Response {
      flush(): void;
    }
  }
}

/** zlib's name for its default level. */
const DEFAULT_LEVEL = -1;
/** zlib.constants.BROTLI_PARAM_QUALITY, and the `compression` package's default for it. */
const QUALITY_PARAM = 1;
const DEFAULT_QUALITY = 4;
const MAX_QUALITY = 9;

const PACKAGE_OPTIONS = {
  /** 0 to 9, for every coding but brotli. */
  level: (given: number | undefined, name: string) =>
    given === DEFAULT_LEVEL || Number.isNaN(given) ? undefined : optionalLevel(given, name),
  /** A body that is known to be shorter is sent plain: a number of bytes, or a size such as "1kb", the default. */
  threshold: (given: number | string | undefined, name: string): number => {
    // As with the package, `false` and what an unset environment variable gives mean the default.
    const length = bytes.parse(
      given === 0 || (given && typeof given !== "boolean") ? given : DEFAULT_THRESHOLD,
    );
    if (length === null) throw invalid(name, 'a number of bytes, or a size such as "1kb"', given);
    return checkLimit(name, Math.ceil(length));
  },
  /** The coding for a client that sends no Accept-Encoding. Default: "identity". */
  enforceEncoding: (given: string | undefined) => CONTENT_CODINGS.find(({ name }) => name === given)?.name,
  /** Of node:zlib's options for brotli, the quality in `params` takes effect. Default: 4. One above 9 counts as 9. */
  brotli: (given: object | undefined): number => {
    const quality = (given as { params?: Record<number, unknown> } | undefined)?.params?.[QUALITY_PARAM];
    return Math.min(checkLimit("brotli's quality", Number(quality ?? DEFAULT_QUALITY)), MAX_QUALITY);
  },
  /** The `compression` package's options for zlib are accepted, and have no effect. */
  chunkSize: passedOn<number>(),
  memLevel: passedOn<number>(),
  strategy: passedOn<number>(),
  windowBits: passedOn<number>(),
  flush: passedOn<number>(),
  finishFlush: passedOn<number>(),
};

const { minLength: _, ...SHARED_OPTIONS } = CONTENT_OPTIONS;
const MIDDLEWARE_OPTIONS = {
  ...SHARED_OPTIONS,
  ...PACKAGE_OPTIONS,
  filter: callback<Filter<never, never>>(),
};

export interface CompressionOptions<Req = IncomingMessage, Res = ServerResponse>
  extends OptionsOf<Omit<typeof MIDDLEWARE_OPTIONS, "filter">> {
  /** Whether a response may be compressed. Default: {@link compression.filter}. */
  filter?(request: Req, response: Res): boolean;
}

type Filter<Req, Res> = (request: Req, response: Res) => boolean;

/** A filter sees the types of the framework that the middleware is given to. */
type Middleware<Req, Res> = (request: Req, response: Res, next: (error?: unknown) => void) => void;

/**
 * Middleware that compresses responses with brotli, zstd, gzip or deflate. It takes the place of the `compression`
 * package in Express, Connect and HTTP/2's compatibility API.
 *
 * @example
 * app.use(compression({ threshold: "2kb" }));
 */
export function compression<Req extends ServerRequest = ServerRequest, Res extends ServerReply = ServerReply>(
  options?: CompressionOptions<Req, Res>,
): Middleware<Req, Res> {
  checkSpelling(options, MIDDLEWARE_OPTIONS);
  const given = options || {};
  const { level, threshold, enforceEncoding, brotli } = readOptions(PACKAGE_OPTIONS, given);
  const filter = callback<Filter<Req, Res>>()(given.filter || undefined, "filter") ?? compression.filter;
  const config = resolveContentOptions(
    { ...given, level, minLength: threshold },
    { assumedCoding: enforceEncoding, brotliLevel: brotli, isFiltered: true },
  );
  const refusal = filter === compression.filter ? "media-type" : "policy";

  return function compression(request, response, next) {
    const objection = (fields: Fields) =>
      askFilter(filter, request, response, fields) ? undefined : refusal;
    (response as { flush?: () => void }).flush ??= flush;
    if (compressResponse(request, response, { config, objection })) next();
  };
}

/** The default filter: whether the response has a Content-Type that is known to compress. */
compression.filter = (_request: ServerRequest, response: ServerReply): boolean => {
  const type = response.getHeader("Content-Type");
  return type !== undefined && compressible(String(type)) === true;
};

/** A filter reads the response. So that is lent the type which a 304 has lost, or which a URL suggests. */
function askFilter<Req, Res extends ServerReply>(
  filter: Filter<Req, Res>,
  request: Req,
  response: Res,
  fields: Fields,
): boolean {
  const type = fieldText(fields, "content-type");
  if (type === undefined || response.headersSent || response.hasHeader("content-type"))
    return filter(request, response);
  response.setHeader("content-type", type);
  try {
    return filter(request, response);
  } finally {
    response.removeHeader("content-type");
  }
}

/** What a tick wrote is flushed at its end, which is as soon as Node would send it. So nothing is left to do. */
function flush(): void {}
