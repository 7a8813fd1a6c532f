// Writes one HTTP/1.1 request. The proxy frames each body itself, so that the upstream finds the request's end where
// the proxy did, and no header from HTTP/2 can break a line.
import { validateHeaderName, validateHeaderValue } from "node:http";
import type { Socket } from "node:net";
import type { BodyCompressor } from "../../body/encoder.js";
import { EncodingPump, SLICE_LENGTH } from "../../body/encoding-pump.js";
import { EMPTY } from "../../codec/bytes.js";
import type { Coding } from "../../coding/codings.js";
import { type CodingConfig, LARGE_WRITE } from "../../coding/options.js";
import { isReported } from "../../coding/report.js";
import { formatTransferEncoding } from "../../h1/transfer-codings.js";
import { checkStatedLength } from "../../http/fields.js";
import { fieldsAsSent, forEachLine } from "../../http/lines.js";
import { chooseTransferCodings } from "../../node/http1/compress-body.js";
import type { ByteCount } from "../../node/http1/transfer.js";
import { proxyError } from "../errors.js";
import { filterLines, type HeaderBlock, NO_HEADERS, withOneCookie } from "../headers.js";
import { needsChunks, type Request, type Sink } from "../messages.js";

const NOT_IN_A_TARGET = /[^!-\xff]/;

/** Other methods expect a body, and some servers refuse one that states no length. */
const BODILESS_METHODS = new Set(["GET", "HEAD", "DELETE", "OPTIONS", "TRACE"]);

export interface RequestSettings {
  readonly coding: CodingConfig;
  /** The transfer codings that a request may get. */
  readonly requestCodings: readonly Coding[];
  /** The TE header that asks for ours, or "". */
  readonly te: string;
  readonly isSecure: boolean;
  readonly sent: ByteCount;
}

export interface RequestEvents {
  /** The system has taken the request's last byte. */
  onSent(): void;
  /** The request cannot be completed, so its connection must close. */
  fail(error: Error): void;
}

/** All of a request's head but its framing and the empty line. Throws for what HTTP/1.1 cannot express. */
export function formatRequestHead(request: Request, te: string): string {
  const { method, path, authority } = request;
  // Many servers read a method in capitals, and methods that differ in case are different methods.
  if (method !== method.toUpperCase()) {
    throw proxyError("NOT_CARRIED", "a method with small letters cannot be sent on HTTP/1.1");
  }
  validateHeaderName(method);
  if (NOT_IN_A_TARGET.test(path))
    throw new TypeError("the request's target has a blank or a control character");
  let lines = request.version === "2" ? withOneCookie(request.lines) : request.lines;
  if (request.announcesTrailers && !needsChunks(request, false))
    lines = filterLines(lines, (name) => name !== "trailer");
  return `${method} ${path} HTTP/1.1\r\nHost: ${authority}\r\n${formatLines(lines)}${connectionLines(request, te)}`;
}

/** The end of the head of a request that has no body. */
export function endOfBodilessHead({ method, length }: Request): string {
  checkStatedLength(0, length, true);
  return length === undefined && BODILESS_METHODS.has(method) ? "\r\n" : "Content-Length: 0\r\n\r\n";
}

/** TE is for this hop only, and Connection must say so. */
function connectionLines({ isWebSocket, acceptsTrailers }: Request, codings: string): string {
  if (isWebSocket) return "Connection: Upgrade\r\nUpgrade: websocket\r\n";
  const te = acceptsTrailers ? `${codings}${codings && ", "}trailers` : codings;
  return te ? `TE: ${te}\r\nConnection: keep-alive, TE\r\n` : "Connection: keep-alive\r\n";
}

function formatLines(lines: readonly string[]): string {
  let text = "";
  forEachLine(lines, (name, value) => {
    validateHeaderName(name);
    validateHeaderValue(name, value);
    text += `${name}: ${value}\r\n`;
  });
  return text;
}

/** A request that has a body. Its head leaves with the first bytes, which help to choose the transfer coding. */
export class RequestWriter implements Sink {
  readonly #socket: Socket;
  readonly #request: Request;
  readonly #settings: RequestSettings;
  readonly #events: RequestEvents;
  /** What is to go ahead of the next bytes. */
  #head: string;
  #state: "new" | "open" | "closed" = "new";
  #isChunked: boolean;
  #bodyLength = 0;
  #pump: EncodingPump | undefined;
  #trailers = "";

  constructor(socket: Socket, request: Request, settings: RequestSettings, events: RequestEvents) {
    this.#socket = socket;
    this.#request = request;
    this.#settings = settings;
    this.#events = events;
    this.#head = formatRequestHead(request, settings.te);
    this.#isChunked = needsChunks(request, false);
  }

  flushHead(): void {
    if (this.#accept(EMPTY, false)) this.#send(EMPTY, false, undefined);
  }

  write(chunk: Uint8Array, written: () => void): boolean {
    if (!this.#accept(chunk, false)) return true;
    return this.#pump ? this.#pump.write(chunk, written) : this.#send(chunk, false, written);
  }

  end(last: Uint8Array = EMPTY, { lines }: HeaderBlock = NO_HEADERS): void {
    this.#trailers = formatLines(lines);
    if (!this.#accept(last, true)) return;
    const onSent = (): void => this.#events.onSent();
    if (this.#pump) this.#pump.end(last, onSent);
    else this.#send(last, true, onSent);
  }

  close(): void {
    this.#state = "closed";
    this.#pump?.close();
  }

  /** Answers whether these bytes may be sent. */
  #accept({ length }: Uint8Array, isLast: boolean): boolean {
    if (this.#state === "closed") return false;
    this.#bodyLength += length;
    this.#settings.sent.bodyBytes += length;
    try {
      checkStatedLength(this.#bodyLength, this.#request.length, isLast);
      if (this.#state === "new") this.#finishHead(isLast);
      return true;
    } catch (error) {
      this.#events.fail(error as Error);
      return false;
    }
  }

  #finishHead(isWhole: boolean): void {
    this.#state = "open";
    const length = isWhole ? this.#bodyLength : this.#request.length;
    const { requestCodings, coding } = this.#settings;
    const isJudged = length !== 0 && (requestCodings.length > 0 || isReported(coding));
    const codings = isJudged ? this.#startCompressing(length, isWhole) : [];
    this.#isChunked ||= codings.length > 0;
    this.#head += this.#isChunked
      ? `Transfer-Encoding: ${formatTransferEncoding(codings)}\r\n\r\n`
      : `Content-Length: ${length}\r\n\r\n`;
  }

  /** Returns the transfer codings that the body gets. Throws what the user's policy throws. */
  #startCompressing(length: number | undefined, isWhole: boolean): readonly Coding[] {
    const { coding: config, requestCodings, isSecure: secure } = this.#settings;
    const { method, authority, path, lines } = this.#request;
    const request = {
      ":method": method,
      ":scheme": secure ? "https" : "http",
      ":authority": authority,
      ":path": path,
      host: authority,
      ...fieldsAsSent(lines),
    };
    const isTrickle = length === undefined && this.#bodyLength < LARGE_WRITE;
    const pace = isTrickle ? "trickle" : isWhole && this.#bodyLength <= SLICE_LENGTH ? "whole" : "bulk";
    const choice = chooseTransferCodings(config, { request, secure, length }, requestCodings, pace);
    this.#pump = choice && this.#createPump(choice.encoder);
    return choice?.codings ?? [];
  }

  #createPump(encoder: BodyCompressor): EncodingPump {
    const pump: EncodingPump = new EncodingPump(
      encoder,
      {
        write: (bytes, written) =>
          this.#send(bytes, false, () => {
            written?.();
            pump.resume();
          }),
        end: (bytes, written) => this.#send(bytes, true, written),
        // The relay waits for the callback of its write instead.
        drain() {},
        fail: (error) => this.#events.fail(error),
      },
      { afterWrites: process.nextTick, idleTimeout: this.#settings.coding.idleTimeout },
    );
    return pump;
  }

  /** One write to the system. An empty chunk would end the body, so empty bytes get no framing. */
  #send(bytes: Uint8Array, isLast: boolean, written: (() => void) | undefined): boolean {
    const socket = this.#socket;
    const isChunk = this.#isChunked && bytes.length > 0;
    const before = isChunk ? `${this.#head}${bytes.length.toString(16)}\r\n` : this.#head;
    const after = `${isChunk ? "\r\n" : ""}${this.#isChunked && isLast ? `0\r\n${this.#trailers}\r\n` : ""}`;
    this.#head = "";
    this.#settings.sent.codedBytes += bytes.length;
    socket.cork();
    if (before) socket.write(before, "latin1");
    let hasRoom = socket.write(bytes, after ? undefined : written);
    if (after) hasRoom = socket.write(after, "latin1", written);
    socket.uncork();
    return hasRoom;
  }
}
