// Content-Encoding for node:http2's core API, where the head is one call.
//
// Node sends a file natively, past `write`. To compress one, we read it ourselves. Where we cannot be sure to send the
// bytes that Node would, or Node refuses the head, the call goes to Node after all and the file stays plain.
import fs, { type Stats } from "node:fs";
import http2, {
  type ServerStreamFileResponseOptions as FileOptions,
  type IncomingHttpHeaders,
  type OutgoingHttpHeaders,
  type ServerHttp2Stream,
  type ServerStreamResponseOptions,
} from "node:http2";
import { BODY_FIELDS } from "../../content/edits.js";
import type { ResponseFacts } from "../../content/facts.js";
import { type Choice, ContentNegotiation } from "../../content/negotiation.js";
import { contentLength, type FieldEdits } from "../../http/fields.js";
import { editLines, fieldsAsSent, type GivenHead, linesOf } from "../../http/lines.js";
import { dropStreamTrailers, interceptResponders, type StreamResponders } from "../internals/heads.js";
import { InterceptedWrites, isGone } from "../internals/writes.js";
import { reportAsContent } from "../reported.js";
import { type ContentSetup, editRequest } from "./request.js";

/** After a `statCheck`, Node cuts offsets and lengths to 32 bits. */
const MAX_FILE_POSITION = 2 ** 31 - 1;

/** Makes the stream compress its response for this client. Answers `false` if hopzip has answered the request itself. */
export function compressStream(
  stream: ServerHttp2Stream,
  headers: IncomingHttpHeaders,
  rawHeaders: string[] | undefined,
  setup: ContentSetup,
): boolean {
  if (!setup.config.isOnHop) reportAsContent(stream);
  const sent = { method: headers[":method"], url: headers[":path"], fields: headers };
  const negotiation = new ContentNegotiation(sent, setup.config);
  const { ownAnswer, requestEdits, mayResumeCoded } = negotiation;
  if (ownAnswer) {
    // The application has not seen this stream, so nobody else listens for a client's reset.
    stream.on("error", () => {}).respond({ ":status": ownAnswer.status, ...ownAnswer.headers });
    if (!stream.writableEnded) stream.end(ownAnswer.body as Uint8Array);
    return false;
  }
  if (requestEdits || mayResumeCoded) editRequest({ headers, rawHeaders }, sent, negotiation, setup);
  new StreamCompressor(stream, negotiation, setup);
  return true;
}

interface OpenFile {
  readonly fd: number;
  /** The application's descriptor stays its own to close. */
  readonly isOurs: boolean;
}

class StreamCompressor implements StreamResponders {
  readonly #stream: ServerHttp2Stream;
  readonly #negotiation: ContentNegotiation;
  readonly #setup: ContentSetup;
  readonly #writes: InterceptedWrites;
  readonly #nodes: StreamResponders;

  constructor(stream: ServerHttp2Stream, negotiation: ContentNegotiation, setup: ContentSetup) {
    this.#stream = stream;
    this.#negotiation = negotiation;
    this.#setup = setup;
    this.#writes = new InterceptedWrites(stream, () => {
      if (!stream.headersSent && !isGone(stream)) stream.respond();
    });
    this.#nodes = interceptResponders(stream, this);
  }

  respond(headers: OutgoingHttpHeaders = {}, options?: ServerStreamResponseOptions): void {
    const facts = this.#factsOf(headers, options?.endStream ? 0 : undefined);
    this.#respond(headers, options, this.#negotiation.choose(facts), facts.length);
  }

  respondWithFile(path: string, headers?: OutgoingHttpHeaders, options: FileOptions = {}): void {
    const withCheck = this.#withStatCheck(options, (stats, checked) =>
      this.#sendFile(checked, options, stats, () => reopen(path, stats), true),
    );
    this.#nodes.respondWithFile(path, headers, withCheck);
  }

  respondWithFD(
    file: number | { fd: number },
    headers: OutgoingHttpHeaders = {},
    options: FileOptions = {},
  ): void {
    const fd = typeof file === "object" ? file?.fd : file;
    const open = () => ({ fd, isOurs: false });
    if (options.statCheck !== undefined) {
      // Here `statCheck` is given the range, and may change it.
      const withCheck = this.#withStatCheck(options, (stats, checked, range) =>
        this.#sendFile(checked, { ...options, ...range }, stats, open),
      );
      this.#nodes.respondWithFD(file, headers, withCheck);
    } else if (Array.isArray(headers)) {
      this.#nodes.respondWithFD(file, headers, options);
    } else {
      // Without one, the head leaves within this call.
      const copy = { ...headers };
      if (
        !this.#sendFile(
          copy,
          options,
          attempt(() => fs.fstatSync(fd)),
          open,
        )
      )
        this.#nodes.respondWithFD(file, copy, options);
    }
  }

  #factsOf(headers: OutgoingHttpHeaders, knownLength: number | undefined): ResponseFacts {
    const fields = fieldsAsSent(headers as GivenHead);
    const length = knownLength ?? contentLength(fields);
    const status = Number(fields[":status"]) || 200;
    return { status, fields, length, objection: () => this.#setup.objection(fields, length) };
  }

  #respond(
    headers: OutgoingHttpHeaders,
    options: ServerStreamResponseOptions | undefined,
    { edits, encoder }: Choice,
    statedLength: number | undefined,
  ): void {
    try {
      this.#nodes.respond(edited(headers, edits), options);
    } catch (error) {
      encoder?.dispose();
      throw error;
    }
    if (!encoder) return;
    this.#writes.compress(encoder, { statedLength, idleTimeout: this.#setup.config.idleTimeout });
    if (options?.waitForTrailers) dropStreamTrailers(this.#stream, BODY_FIELDS);
  }

  /** `takeOver` runs after the application's `statCheck`, if that has left the file to be sent. */
  #withStatCheck(
    options: FileOptions,
    takeOver: (stats: Stats, headers: OutgoingHttpHeaders, range?: FileOptions) => boolean,
  ): FileOptions {
    const stream = this.#stream;
    const { statCheck: own = () => {} } = options;
    // Node has its own error for that.
    if (typeof own !== "function" || Array.isArray(options)) return options;
    const statCheck = (...args: Parameters<typeof takeOver>): boolean =>
      Reflect.apply(own, stream, args) !== false &&
      (stream.headersSent || isGone(stream) || !takeOver(...args));
    return { ...options, statCheck };
  }

  /** Answers `false` to leave the file to Node, and has then edited `headers` for that. */
  #sendFile(
    headers: OutgoingHttpHeaders,
    options: FileOptions,
    stats: Stats | undefined,
    open: () => OpenFile | undefined,
    isLengthReplaced = false,
  ): boolean {
    const { offset = 0 } = options;
    const size = sizeOfPart(stats, options);
    const facts = this.#factsOf(headers, size);
    const verdict = this.#negotiation.judge(facts);
    const statedLength = isLengthReplaced ? undefined : contentLength(facts.fields);
    const file = verdict.coding && size && size === (statedLength ?? size) ? open() : undefined;
    let choice = this.#negotiation.choose({ ...facts, mustStateLength: !file }, undefined, verdict);
    if (file && size && choice.encoder) {
      try {
        this.#respond(headers, { waitForTrailers: options.waitForTrailers }, choice, size);
        this.#writes.sendFrom(readPart(file, offset, size));
        return true;
      } catch {
        choice = { edits: {} };
      }
    }
    if (file?.isOurs) fs.close(file.fd, () => {});
    const changed = edited(headers, choice.edits);
    for (const name in headers) delete headers[name];
    Object.assign(headers, changed);
    return false;
  }
}

/** A copy in the form that was given, with its list of sensitive names. */
function edited(headers: OutgoingHttpHeaders, edits: FieldEdits): OutgoingHttpHeaders {
  const lowerCase = Object.entries(edits).map(([name, value]) => [name.toLowerCase(), value]);
  if (lowerCase.length === 0) return Array.isArray(headers) ? headers : { ...headers };
  const lines = editLines(linesOf(headers as GivenHead), Object.fromEntries(lowerCase));
  const copy = Array.isArray(headers) ? lines.flat() : Object.fromEntries(lines);
  const sensitive = Reflect.get(headers, http2.sensitiveHeaders);
  return Object.assign(copy, sensitive && { [http2.sensitiveHeaders]: sensitive });
}

/** `undefined` for a pipe or a device, and for a range that Node would read in its own way. */
function sizeOfPart(stats: Stats | undefined, { offset = 0, length = -1 }: FileOptions): number | undefined {
  if (!stats?.isFile() || !Number.isInteger(offset) || !Number.isInteger(length)) return undefined;
  if (offset < 0 || offset > stats.size || Math.max(stats.size, length) > MAX_FILE_POSITION) return undefined;
  return Math.min(stats.size - offset, length < 0 ? Infinity : length);
}

/** Node does not lend its descriptor. The path may name another file by now, even a pipe that would block. */
function reopen(path: string, shown: Stats): OpenFile | undefined {
  const fd = attempt(() => fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK));
  if (fd === undefined) return undefined;
  const stats = attempt(() => fs.fstatSync(fd));
  if (stats?.ino === shown.ino && stats.dev === shown.dev) return { fd, isOurs: true };
  fs.close(fd, () => {});
  return undefined;
}

function readPart({ fd, isOurs }: OpenFile, start: number, size: number): fs.ReadStream {
  const close = isOurs ? fs.close : (_: number, done: () => void) => done();
  return fs.createReadStream("", { fd, start, end: start + size - 1, fs: { read: fs.read, close } });
}

/** Node will meet the same error, and report it in its own way. */
function attempt<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
