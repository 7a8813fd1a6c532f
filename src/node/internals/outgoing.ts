// What hopzip knows of an outgoing message of node:http beyond the documented API. It is the same from Node 20 to 26.
//
// `writeHead` only checks a head and stores its text, which leaves with the body's first bytes. No public API can read
// or change that text, or says when it leaves.
import { type ClientRequest, IncomingMessage, type OutgoingMessage, ServerResponse } from "node:http";
import { Socket } from "node:net";
import { EMPTY } from "../../codec/bytes.js";
import { groupLines, type Line } from "../../http/lines.js";
import { replaceMethod } from "./methods.js";
import { probe } from "./probe.js";
import { interceptWrites, socketOf } from "./socket.js";

interface Internals {
  /** The head's text, from `writeHead` or the first write on. */
  _header: string | null;
  _headerSent: boolean;
  /** The body's length, where `end` has shown it or a header states it. */
  _contentLength: number | null;
  /** Whether the application has removed Transfer-Encoding, so that Node adds none. */
  _removedTE: boolean;
  /** Checks the headers, adds the framing, and stores the text. */
  _storeHeader(firstLine: string, headers: unknown): void;
  /** All that follows the head passes here, already framed. The first call also sends the head. */
  _send(data: string | Uint8Array, encoding?: BufferEncoding | null, ...rest: unknown[]): boolean;
}

function internalsOf(message: object): Internals {
  return message as Internals;
}

/** Unlike `headersSent`, this is false while the head is only stored. */
export function hasHeadLeft(message: OutgoingMessage): boolean {
  return internalsOf(message)._headerSent ?? message.headersSent;
}

/** The length that Node's own `end`, or a framework such as Hono, has noted for the head that is being written. */
export function notedLength(response: object): number | undefined {
  return internalsOf(response)._contentLength ?? undefined;
}

/**
 * Notes a length as Node's own `end` does before it writes the head. A Content-Length header would not do: it would
 * show in `getHeader`, override the application's choice of framing, and change how Content-Disposition is read.
 */
export function noteLength(response: object, length: number): void {
  internalsOf(response)._contentLength = length;
}

/** Whether a body without a Content-Length would be delimited only by the connection's end. */
export function refusesChunks(response: object): boolean {
  return internalsOf(response)._removedTE === true;
}

/** Node writes a head as UTF-8 if a string follows it directly. This keeps those bytes when the string is replaced. */
export function fixHeadBytes(response: object, encoding: "utf8" | "latin1"): void {
  const internals = internalsOf(response);
  const text = internals._header;
  if (typeof text !== "string" || internals._headerSent !== false || !/[^\0-\x7f]/.test(text)) return;
  internals._header = headBytes(text, encoding).toString("latin1");
  internals._send?.(EMPTY);
}

/**
 * Node has read a Content-Disposition as UTF-8 by now, and in Latin-1 would write the low byte of each character.
 * Where that makes a line break, we do not follow it.
 */
function headBytes(text: string, encoding: string): Buffer {
  if (encoding === "utf8") return Buffer.from(text);
  if (!/[\u0100-\uffff]/.test(text)) return Buffer.from(text, "latin1");
  const lines = text.split(/(?<=\r\n)/).map((line) => {
    const lowBytes = Buffer.from(line, "latin1");
    return /[\r\n]/.test(lowBytes.toString("latin1").slice(0, -2)) ? Buffer.from(line) : lowBytes;
  });
  return Buffer.concat(lines);
}

export interface LeavingHead {
  /** As Node would send them. */
  readonly bytes: Buffer;
  /** What follows them first. In a chunked body, that is a chunk's size. */
  readonly next: string | Uint8Array;
  /** Whether `end` is sending the head, so that the body has no other write. */
  readonly isEnding: boolean;
}

/** Calls `onHead` as the head leaves. If it answers `true`, the socket is given that very Buffer, in a write of its own. */
export function watchHead(message: OutgoingMessage, onHead: (head: LeavingHead) => boolean): void {
  const internals = internalsOf(message);
  const { _send: send } = internals;
  const { end } = message;
  let isEnding = false;
  replaceMethod(message, "end", (...args: unknown[]) => {
    isEnding = true;
    try {
      return Reflect.apply(end, message, args);
    } finally {
      isEnding = false;
    }
  });
  replaceMethod(internals, "_send", (...args) => {
    const [next, encoding] = args;
    if (!internals._headerSent && internals._header) {
      const bytes = headBytes(
        internals._header,
        typeof next === "string" ? (encoding ?? defaultEncodingOf(message)) : "latin1",
      );
      if (onHead({ bytes, next, isEnding })) {
        internals._headerSent = true;
        send.call(message, bytes);
      }
    }
    return send.apply(message, args);
  });
}

/** What `setDefaultEncoding` has set, which has no getter. Without it, a head beyond ASCII goes as UTF-8. */
function defaultEncodingOf(message: OutgoingMessage): string {
  const socket = socketOf(message) as { _writableState?: { defaultEncoding?: string } } | undefined;
  return socket?._writableState?.defaultEncoding ?? "utf8";
}

/** Node gives the body of a GET or a DELETE no framing unless the caller does. Without this, such a body stays plain. */
export function frameEveryBody(request: ClientRequest): void {
  const internals = internalsOf(request);
  const { _storeHeader: storeHeader } = internals;
  replaceMethod(internals, "_storeHeader", (...args) => {
    request.useChunkedEncodingByDefault ||= internals._contentLength !== 0;
    storeHeader.apply(request, args);
  });
}

/**
 * Sends `given` in its order and with its bytes. The request must hold the same headers already, grouped by name.
 * Those that are set or changed from now on follow them. Without this, the lines go as Node groups them.
 *
 * Node takes a list itself, but then writes the head at once, so that no header can be added. It also reads
 * Content-Disposition as UTF-8 once it knows the body's length, and writes a head in the encoding of a string after it.
 */
export function sendLinesAsGiven(request: ClientRequest, given: readonly Line[]): void {
  const internals = internalsOf(request);
  const { _storeHeader: storeHeader, _send: send } = internals;
  replaceMethod(internals, "_storeHeader", (requestLine) => {
    const unchanged = groupLines(given);
    for (const [key, [, value]] of unchanged) {
      if (String(request.getHeader(key)) !== String(value)) unchanged.delete(key);
    }
    const others = request.getRawHeaderNames().filter((name) => !unchanged.has(name.toLowerCase()));
    const lines = [
      ...given.filter(([name]) => unchanged.has(name.toLowerCase())),
      ...others.map((name): Line => [name, request.getHeader(name) ?? ""]),
    ];
    storeHeader.call(request, requestLine, lines.map(keepDisposition));
  });
  replaceMethod(internals, "_send", (...args) => {
    // Ahead of bytes, a head goes as Latin-1.
    if (!internals._headerSent && typeof args[0] === "string" && args[1] !== "latin1")
      send.call(request, EMPTY);
    return send.apply(request, args);
  });
}

/** Node reads a Buffer as UTF-8 whether or not it knows the length, and so gets the given text back. */
function keepDisposition([name, value]: Line): [string, unknown] {
  if (name.toLowerCase() !== "content-disposition") return [name, value];
  return [name, [value].flat().map((text) => Buffer.from(String(text)))];
}

function sampleResponse(): ServerResponse {
  const request = new IncomingMessage(new Socket());
  return new ServerResponse(
    Object.assign(request, { method: "GET", httpVersionMajor: 1, httpVersionMinor: 1 }),
  );
}

/** Without the length, a body that is given to Node's own `end`, past ours, would be labelled as compressed. */
export const canReadFraming = probe(
  "the length and framing of a ServerResponse",
  "HTTP/1 responses get no Content-Encoding",
  () => {
    // These have a node:http of their own, which keeps neither.
    if (/^(Bun|Deno|Cloudflare)/.test(globalThis.navigator?.userAgent ?? "")) return true;
    const response = sampleResponse();
    const tookChunks = !refusesChunks(response);
    response.removeHeader("Transfer-Encoding");
    response.end("probe");
    return tookChunks && refusesChunks(response) && notedLength(response) === 5;
  },
);

export const canReplaceHeads = probe(
  "the stored head of an OutgoingMessage",
  "HTTP/1.1 bodies get no transfer coding",
  () => {
    const response = sampleResponse();
    const { socket } = response.req;
    const written: unknown[] = [];
    let head: Buffer | undefined;
    interceptWrites(
      socket.on("error", () => {}),
      (writes, done) => {
        written.push(...writes.map(({ chunk }) => chunk));
        done();
      },
    );
    response.assignSocket(socket);
    watchHead(response, ({ bytes }) => {
      head = bytes;
      return true;
    });
    response.end("corked");
    socket.write(" alone");
    return (
      written[0] === head && String(head).endsWith("\r\n\r\n") && written.slice(1).join("") === "corked alone"
    );
  },
);
