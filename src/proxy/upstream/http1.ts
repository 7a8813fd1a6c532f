// The proxy's own HTTP/1.1 client. node:http's costs more than all the rest of the proxy, and changes headers on their
// way out. This one writes a head as one string, and passes on all that one read brings as one piece.
import type { Socket } from "node:net";
import { BodyDecompressor } from "../../body/decoder.js";
import { DecodingPump } from "../../body/decoding-pump.js";
import { parseList } from "../../http/list.js";
import type { ByteCount } from "../../node/http1/transfer.js";
import { ownCopy } from "../../node/own-copy.js";
import { type HeaderBlock, NO_HEADERS } from "../headers.js";
import {
  addVia,
  type Call,
  type Caller,
  type Reader,
  type Request,
  type Response,
  type Source,
} from "../messages.js";
import { type Connection, type ConnectionEvents, isIdempotent } from "./connection.js";
import {
  endOfBodilessHead,
  formatRequestHead,
  type RequestEvents,
  type RequestSettings,
  RequestWriter,
} from "./request-writer.js";
import {
  isPersistent,
  type ParserLimits,
  type ResponseHead,
  type ResponseListener,
  ResponseParser,
} from "./response-parser.js";

/**
 * A request that crosses the upstream's close may have been processed, and only an idempotent one is retried. So we
 * close first: a second before the time in its Keep-Alive header, or else before the 5 s of Node and Apache.
 */
const DEFAULT_KEEP_ALIVE_S = 5;
const LONGEST_KEEP_ALIVE_S = 60;

/** Node's server throws at any other. */
const PRINTABLE = /^[\t -~\x80-\xff]*$/;

export interface Http1Settings extends RequestSettings, ParserLimits {
  readonly maxResponseLength: number;
  readonly received: ByteCount;
}

/** One HTTP/1.1 connection, for one exchange at a time. The bytes of a 'data' event may be reused after it. */
export class Http1Connection implements Connection {
  readonly isMultiplexed = false;
  readonly socket: Socket;
  readonly settings: Http1Settings;
  readonly #events: ConnectionEvents;
  #call: Http1Call | undefined;
  #idleSeconds = 0;
  #idleTimer: NodeJS.Timeout | undefined;
  #isRetired = false;

  constructor(socket: Socket, settings: Http1Settings, events: ConnectionEvents) {
    this.socket = socket;
    this.settings = settings;
    this.#events = events;
    this.#closeIfIdleFor(DEFAULT_KEEP_ALIVE_S);
    socket.on("data", this.#onData).on("end", this.#onEnd);
    socket.on("error", (error) => this.#call?.fail(error));
    socket.on("close", () => {
      clearTimeout(this.#idleTimer);
      this.#call?.fail(new Error("the connection closed before the response's end"));
      events.onClose(this);
    });
  }

  get isIdle(): boolean {
    return this.#call === undefined;
  }

  hasRoomFor(): boolean {
    return this.isIdle && this.socket.writable;
  }

  retire(): void {
    this.#isRetired = true;
    if (this.isIdle) this.close();
  }

  open(request: Request, caller: Caller, mayBeStale: boolean): Call {
    this.#call = new Http1Call(this, request, caller, mayBeStale && isIdempotent(request));
    return this.#call;
  }

  /** The request and its response are both complete. */
  release(head: ResponseHead): void {
    const { keepAlive } = head.headers;
    const hint = keepAlive === undefined ? undefined : /timeout=(\d+)/i.exec(keepAlive)?.[1];
    const seconds = Math.min(Number(hint ?? DEFAULT_KEEP_ALIVE_S), LONGEST_KEEP_ALIVE_S);
    if (!isPersistent(head) || seconds === 0 || this.#isRetired) {
      this.close();
      return;
    }
    this.#call = undefined;
    this.#closeIfIdleFor(seconds);
    if (this.socket.isPaused()) this.socket.resume();
    this.#events.onRoom(this);
  }

  close(): void {
    this.#call = undefined;
    this.socket.destroy();
  }

  /** After a 101. `early` is what followed its head. */
  becomeTunnel(early: Buffer): Socket {
    clearTimeout(this.#idleTimer);
    this.#call = undefined;
    this.socket.allowHalfOpen = true;
    this.socket.pause().off("data", this.#onData).off("end", this.#onEnd).unshift(early);
    return this.socket;
  }

  readonly #onData = (bytes: Buffer): void => {
    // Bytes that nobody asked for would be taken for the next client's response.
    if (this.#call) this.#call.read(bytes);
    else this.close();
  };

  readonly #onEnd = (): void => {
    if (this.#call) this.#call.read(undefined);
    else this.close();
  };

  #closeIfIdleFor(seconds: number): void {
    if (seconds === this.#idleSeconds) {
      this.#idleTimer?.refresh();
      return;
    }
    clearTimeout(this.#idleTimer);
    this.#idleSeconds = seconds;
    this.#idleTimer = setTimeout(
      () => this.isIdle && this.close(),
      1000 * Math.max(seconds - 1, seconds / 2),
    );
  }
}

/** One request and its response. It is also the response's body. */
class Http1Call implements Call, Source, ResponseListener, RequestEvents {
  readonly sink: RequestWriter | undefined;
  readonly mayBeRepeated: boolean;
  readonly #caller: Caller;
  readonly #settings: Http1Settings;
  readonly #parser: ResponseParser;
  readonly #isWebSocket: boolean;
  /** Until this call is done with it. A compressed body may still be decoding after that. */
  #connection: Http1Connection | undefined;
  #head: ResponseHead | undefined;
  /** The body's parts in the read that is being parsed. */
  #pieces: Buffer[] = [];
  /** Set once the whole response has been read. */
  #trailers: HeaderBlock | undefined;
  #reader: Reader | undefined;
  #decoder: DecodingPump | undefined;
  #hasRead = false;
  #isAnnounced = false;
  #isPaused = false;
  #isSent: boolean;

  constructor(connection: Http1Connection, request: Request, caller: Caller, mayBeRepeated: boolean) {
    const { socket, settings } = connection;
    this.mayBeRepeated = mayBeRepeated;
    this.#connection = connection;
    this.#caller = caller;
    this.#settings = settings;
    this.#parser = new ResponseParser(request.method, settings, this);
    this.#isWebSocket = request.isWebSocket;
    this.#isSent = !request.body;
    if (request.body) this.sink = new RequestWriter(socket, request, settings, this);
    else socket.write(formatRequestHead(request, settings.te) + endOfBodilessHead(request), "latin1");
  }

  /** Takes what the socket has read, or `undefined` for its end. */
  read(bytes: Buffer | undefined): void {
    if (this.#trailers) {
      this.fail(new Error("the upstream stopped reading the request"));
      return;
    }
    let used = 0;
    this.#hasRead ||= bytes !== undefined;
    try {
      if (bytes) used = this.#parser.write(bytes);
      else this.#parser.end();
      if (this.#head && !this.#isAnnounced) this.#announce(this.#head, bytes, used);
      else this.#deliver();
    } catch (error) {
      this.fail(error as Error);
      this.#failBody(error as Error);
    }
    if (!this.#head || !this.#trailers) return;
    // An upstream that answers early and says that it will close has no use for the rest of the request.
    const isClosing = !this.#isSent && !isPersistent(this.#head);
    if (used !== bytes?.length || isClosing) this.fail(new Error("the connection cannot be used again"));
    else this.#releaseIfDone();
  }

  onHead(head: ResponseHead): void {
    if (head.status < 200 && head.status !== 101) this.#caller.onInformation(toResponse(head, undefined));
    else this.#head = head;
  }

  onData(bytes: Buffer): void {
    this.#pieces.push(bytes);
  }

  onEnd(trailers: HeaderBlock): void {
    this.#trailers = trailers;
  }

  onSent(): void {
    this.#isSent = true;
    this.#releaseIfDone();
  }

  /** Closes the connection. That harms no response that has been read in full. */
  fail(error: Error): void {
    if (!this.#connection) return;
    this.#closeConnection();
    if (!this.#isAnnounced) {
      this.#caller.onFailure(error, this.mayBeRepeated && !this.#hasRead ? "stale" : undefined);
      return;
    }
    if (!this.#trailers) this.#failBody(error);
    this.#caller.onUploadClosed();
  }

  cancel(): void {
    this.#reader = undefined;
    this.#decoder?.close();
    this.#closeConnection();
  }

  get canHaveTrailers(): boolean {
    return this.#head?.framing === "chunks";
  }

  start(reader: Reader): void {
    this.#reader = reader;
    this.#deliver();
  }

  pause(): void {
    this.#isPaused = true;
    if (!this.#decoder) this.#connection?.socket.pause();
  }

  resume(): void {
    this.#isPaused = false;
    if (this.#decoder) this.#decoder.resume();
    else this.#connection?.socket.resume();
  }

  #announce(head: ResponseHead, bytes: Buffer | undefined, used: number): void {
    if (head.status === 101) {
      const isAgreed = this.#isWebSocket && parseList(head.headers.upgrade).join() === "websocket";
      if (!isAgreed || !bytes) throw new Error("status 101 was not asked for");
      const tunnel = this.#connection?.becomeTunnel(bytes.subarray(used));
      if (!tunnel) return;
      this.#connection = undefined;
      this.#caller.onResponse({ ...toResponse(head, undefined), tunnel });
      return;
    }
    if (head.codings.length > 0) this.#decoder = this.#createDecoder(head);
    this.#isAnnounced = true;
    this.#caller.onResponse(toResponse(head, head.framing === "none" ? undefined : this));
  }

  #deliver(): void {
    const reader = this.#reader;
    if (!reader) return;
    if (this.#pieces.length > 0) {
      // The pieces are views of the buffer that all connections read into. Only a body's last copy may come from
      // Buffer's pool: many small ones that wait for a slow client would each keep a slab of it alive.
      const bytes = this.#trailers ? Buffer.concat(this.#pieces) : ownCopy(this.#pieces);
      const { received } = this.#settings;
      this.#pieces = [];
      received.codedBytes += bytes.length;
      if (!this.#decoder) {
        received.bodyBytes += bytes.length;
        reader.data(bytes);
      } else if (!this.#decoder.write(bytes)) {
        this.#connection?.socket.pause();
      }
    }
    if (!this.#trailers) return;
    if (!this.#decoder) this.#endBody();
    else this.#decoder.end();
  }

  #createDecoder({ codings }: ResponseHead): DecodingPump {
    const { maxResponseLength, received } = this.#settings;
    return new DecodingPump(new BodyDecompressor(codings, maxResponseLength), {
      write: (piece) => {
        received.bodyBytes += piece.length;
        this.#reader?.data(piece);
        return !this.#isPaused;
      },
      end: () => this.#endBody(),
      drain: () => this.#connection?.socket.resume(),
      fail: (error) => this.#failBody(error),
    });
  }

  #endBody(): void {
    const reader = this.#reader;
    this.#reader = undefined;
    reader?.end(this.#trailers ?? NO_HEADERS);
  }

  #failBody(error: Error): void {
    const reader = this.#reader;
    this.cancel();
    reader?.fail(error);
  }

  #releaseIfDone(): void {
    const connection = this.#connection;
    if (!connection || !this.#head || !this.#trailers || !this.#isSent) return;
    this.#connection = undefined;
    connection.release(this.#head);
  }

  #closeConnection(): void {
    this.#connection?.close();
    this.#connection = undefined;
    this.sink?.close();
  }
}

function toResponse(head: ResponseHead, body: Source | undefined): Response {
  const { status, reason, headers, length } = head;
  return {
    status,
    reason: PRINTABLE.test(reason) ? reason : undefined,
    lines: addVia(headers.lines, head.version),
    sensitive: undefined,
    length,
    body,
    announcesTrailers: headers.announcesTrailers,
  };
}
