// Reads HTTP/1.1 responses (RFC 9112), without I/O. One connection carries many clients' responses, so it refuses all
// that two parsers could read differently: a bare CR or LF, a folded line, a blank before a colon, a second
// Content-Length or one beside Transfer-Encoding, and a chunk whose size is not plain hexadecimal.
import { HopzipError } from "../../codec/errors.js";
import type { Coding } from "../../coding/codings.js";
import { readTransferEncoding, responseHasBody } from "../../h1/transfer-codings.js";
import { type HeaderBlock, NO_HEADERS, ReceivedHeaders } from "../headers.js";

const TOKEN = "[\\w!#$%&'*+.^`|~-]+";
const QUOTED = String.raw`"(?:[\t !#-[\]-~\x80-\xff]|\\[\t -~\x80-\xff])*"`;
const STATUS_LINE = /^HTTP\/1\.[01] [1-9]\d\d(?: [^\r\n]*)?$/;
/** The lookahead keeps a line of blanks from taking quadratic time. */
const HEADER_LINE = new RegExp(
  String.raw`(${TOKEN}):[ \t]*(?![ \t])([\t -~\x80-\xff]*[!-~\x80-\xff]|)([ \t]*)\r\n`,
  "y",
);
const CHUNK_LINE = new RegExp(String.raw`^[\dA-Fa-f]+(?:;${TOKEN}(?:=(?:${TOKEN}|${QUOTED}))?)*\r\n$`);
const BARE_LINE_BREAK = /\r[^\n]|[^\r]\n/;

const LINE_END = Buffer.from("\r\n");
const BLOCK_END = Buffer.from("\r\n\r\n");
const NO_CODINGS: readonly Coding[] = [];

/** As node:http limits a chunk's extensions. */
const LONGEST_CHUNK_LINE = 16 * 1024;

export interface ResponseHead {
  readonly version: "1.0" | "1.1";
  readonly status: number;
  readonly reason: string;
  readonly headers: ReceivedHeaders;
  /** The Content-Length, which an answer to HEAD has without a body. */
  readonly length: number | undefined;
  /** How the body ends. */
  readonly framing: "none" | "length" | "chunks" | "close";
  /** The transfer codings in the order applied, without `chunked`. */
  readonly codings: readonly Coding[];
}

export interface ResponseListener {
  /** For interim responses too. */
  onHead(head: ResponseHead): void;
  /** A view of the bytes that were written to the parser. */
  onData(bytes: Buffer): void;
  onEnd(trailers: HeaderBlock): void;
}

export interface ParserLimits {
  readonly maxHeaderSize: number;
  /** The transfer codings that the request asked for. */
  readonly accept: readonly Coding[];
}

type State = "head" | "data" | "chunk size" | "chunk end" | "trailers" | "done";

/** Reads the answer to one request. After it has thrown, the connection is of no more use. */
export class ResponseParser {
  readonly #method: string;
  readonly #limits: ParserLimits;
  readonly #listener: ResponseListener;
  #state: State = "head";
  #head: ResponseHead | undefined;
  /** Of the body, or of the current chunk. */
  #bytesLeft = 0;
  /** The start of a line or a block that ends in later bytes, and its last three characters. */
  #text = "";
  #tail = "";

  constructor(method: string, limits: ParserLimits, listener: ResponseListener) {
    this.#method = method;
    this.#limits = limits;
    this.#listener = listener;
  }

  /** Returns how many of the bytes belong to the response. It keeps none of them. */
  write(bytes: Buffer): number {
    let at = 0;
    while (at < bytes.length && this.#state !== "done") {
      at = this.#state === "data" ? this.#readData(bytes, at) : this.#readText(bytes, at);
    }
    return at;
  }

  /** The peer has closed the connection in order. Throws unless that completes the response. */
  end(): void {
    if (this.#state === "done") return;
    if (this.#head?.framing !== "close") throw new Error("the connection closed before the response's end");
    this.#finish(NO_HEADERS);
  }

  #readData(bytes: Buffer, start: number): number {
    const end = Math.min(start + this.#bytesLeft, bytes.length);
    this.#bytesLeft -= end - start;
    this.#listener.onData(bytes.subarray(start, end));
    if (this.#bytesLeft > 0) return end;
    if (this.#head?.framing === "chunks") this.#state = "chunk end";
    else this.#finish(NO_HEADERS);
    return end;
  }

  #readText(bytes: Buffer, start: number): number {
    const isBlock = this.#state === "head" || this.#state === "trailers";
    const found = this.#findEnd(bytes, start, isBlock ? BLOCK_END : LINE_END);
    const end = found < 0 ? bytes.length : found;
    const limit = isBlock ? this.#limits.maxHeaderSize : LONGEST_CHUNK_LINE;
    if (this.#text.length + end - start > limit)
      throw malformed(`${this.#state} is over ${limit} bytes long`);
    const piece = bytes.toString("latin1", start, end);
    const text = this.#text + piece;
    if (found < 0) {
      // The end may never come, so a peer that speaks something else is refused now.
      const recent = this.#tail + piece;
      if (BARE_LINE_BREAK.test(recent)) throw malformed(`${this.#state} has a bare CR or LF`);
      if (this.#state === "head" && this.#text.length < 16) checkStart(text);
      this.#text = text;
      this.#tail = recent.slice(-3);
      return end;
    }
    this.#text = this.#tail = "";
    if (this.#state === "head") this.#readHead(text);
    else if (this.#state === "trailers") this.#readTrailers(text);
    else this.#readChunkLine(text);
    return end;
  }

  /** The offset just past `ending`, which may have begun in earlier bytes, or -1. */
  #findEnd(bytes: Buffer, start: number, ending: Buffer): number {
    const tail = this.#tail;
    if (tail !== "") {
      const seam = Buffer.from(tail + bytes.toString("latin1", start, start + 3), "latin1").indexOf(ending);
      if (seam >= 0) return start + seam + ending.length - tail.length;
    }
    const found = bytes.indexOf(ending, start);
    return found < 0 ? found : found + ending.length;
  }

  #readHead(block: string): void {
    // Some servers send a line break after a body.
    const text = block.startsWith("\r\n") ? block.slice(2) : block;
    const lineEnd = text.indexOf("\r\n");
    const line = text.slice(0, lineEnd);
    if (!STATUS_LINE.test(line)) throw malformed("status line is not that of HTTP/1.1");
    const version = line[7] === "1" ? "1.1" : "1.0";
    const status = Number(line.slice(9, 12));
    const headers = new ReceivedHeaders(splitLines(text, lineEnd + 2));
    const { contentLength, transferEncoding } = headers;
    const length = contentLength === undefined ? undefined : readLength(contentLength);
    let framing: ResponseHead["framing"] = length === undefined ? "close" : "length";
    let codings = NO_CODINGS;
    if (length !== undefined && transferEncoding !== undefined) {
      throw malformed("Transfer-Encoding stands beside a Content-Length");
    }
    if (length === 0 || !responseHasBody(this.#method, status)) {
      framing = "none";
    } else if (transferEncoding === "chunked" && version === "1.1") {
      framing = "chunks";
    } else if (transferEncoding !== undefined) {
      const given = { kind: "response", version, transferEncoding, hasContentLength: false } as const;
      const { layers, chunked } = readTransferEncoding(given, this.#limits.accept);
      framing = chunked ? "chunks" : "close";
      codings = layers;
    }
    const head: ResponseHead = { version, status, reason: line.slice(13), headers, length, framing, codings };
    const isInterim = status < 200 && status !== 101;
    if (isInterim && (!isPersistent(head) || length || transferEncoding !== undefined)) {
      throw malformed("interim head has a body, or ends the connection");
    }
    this.#listener.onHead(head);
    if (isInterim) return;
    this.#head = head;
    this.#bytesLeft = length ?? Infinity;
    if (framing === "none") this.#finish(NO_HEADERS);
    else this.#state = framing === "chunks" ? "chunk size" : "data";
  }

  #readChunkLine(line: string): void {
    if (this.#state === "chunk end") {
      if (line !== "\r\n") throw malformed("chunk is longer than its size says");
      this.#state = "chunk size";
      return;
    }
    const size = CHUNK_LINE.test(line) ? Number.parseInt(/^\w+/.exec(line)?.[0] ?? "", 16) : Number.NaN;
    if (!Number.isSafeInteger(size)) throw malformed("chunk size cannot be read");
    this.#bytesLeft = size;
    this.#state = size > 0 ? "data" : "trailers";
    // With this line's end before them, trailers end as a head does, even if there are none.
    if (size === 0) this.#text = this.#tail = "\r\n";
  }

  #readTrailers(text: string): void {
    const trailers = new ReceivedHeaders(splitLines(text, 2));
    if (trailers.contentLength !== undefined || trailers.transferEncoding !== undefined) {
      throw malformed("trailers try to frame the body");
    }
    const named = this.#head?.headers.connection ?? [];
    this.#finish(trailers.lines.length > 0 ? trailers.dropNamedBy(named) : NO_HEADERS);
  }

  #finish(trailers: HeaderBlock): void {
    this.#state = "done";
    this.#listener.onEnd(trailers);
  }
}

/** Whether the connection may carry another response after this one (RFC 9112 section 9.3). */
export function isPersistent({ version, framing, headers: { connection } }: ResponseHead): boolean {
  return (
    framing !== "close" &&
    !connection.includes("close") &&
    (version === "1.1" || connection.includes("keep-alive"))
  );
}

/** Names and values in turn, from `start` to the empty line that ends `block`. */
function splitLines(block: string, start: number): string[] {
  const lines: string[] = [];
  for (let at = start; at < block.length - 2; at = HEADER_LINE.lastIndex) {
    HEADER_LINE.lastIndex = at;
    const line = HEADER_LINE.exec(block);
    if (!line) throw malformed("headers have a line that is not `name: value`");
    const [, name = "", value = "", blanks] = line;
    // Versions of node:http's parser differ on an empty one, and do not take `chunked` and a tab for chunked.
    if ((value === "" || blanks?.includes("\t")) && name.toLowerCase() === "transfer-encoding") {
      throw malformed("Transfer-Encoding is empty, or ends in a tab");
    }
    lines.push(name, value);
  }
  return lines;
}

function checkStart(text: string): void {
  const start = text.replace(/^\r\n?/, "").slice(0, 7);
  if (!"HTTP/1.".startsWith(start)) throw malformed("status line is not that of HTTP/1.1");
}

function readLength(value: string): number {
  const length = /^\d+$/.test(value) ? Number(value) : Number.NaN;
  if (!Number.isSafeInteger(length)) throw malformed("Content-Length is not one number");
  return length;
}

function malformed(fault: string): HopzipError {
  return new HopzipError("BAD_FRAMING", `the response's ${fault}`);
}
