// Content-Encoding for a response of node:http, or of node:http2's compatibility API. Every head passes `writeHead`, so
// the choice is made there, with `setHeader`: middleware on either side of us sees headers that fit the bytes it sees.
//
// If the first write is what sends the head, its bytes have a say. After the application's own `writeHead`, only the
// headers have.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse, ServerHttp2Stream } from "node:http2";
import { BODY_FIELDS } from "../../content/edits.js";
import type { RequestFacts } from "../../content/facts.js";
import { ContentNegotiation } from "../../content/negotiation.js";
import { responseHasBody } from "../../h1/transfer-codings.js";
import { applyEdits, contentLength, type Fields } from "../../http/fields.js";
import {
  dropStreamTrailers,
  headerStoreOf,
  interceptTrailers,
  interceptWriteHead,
  prepareForHooks,
  recordRemovedHeaders,
} from "../internals/heads.js";
import {
  canReadFraming,
  fixHeadBytes,
  notedLength,
  noteLength,
  refusesChunks,
} from "../internals/outgoing.js";
import { bytesOf, InterceptedWrites, isGone, type Output, type WriteCall } from "../internals/writes.js";
import { reportAsContent } from "../reported.js";
import { type ContentSetup, editRequest } from "./request.js";

export type ServerRequest = IncomingMessage | Http2ServerRequest;
export type ServerReply = ServerResponse | Http2ServerResponse;

/** A property, since a WeakMap's entries would cost the collector more than all the rest of this file. */
const COMPRESSOR = Symbol("hopzip.compressor");

/**
 * Makes the response compress its body for this client. A second call takes over from the first. Answers `false` if
 * hopzip has answered the request itself.
 */
export function compressResponse(request: ServerRequest, reply: ServerReply, setup: ContentSetup): boolean {
  const response = reply as ServerResponse & {
    [COMPRESSOR]?: ResponseCompressor;
    stream?: ServerHttp2Stream;
  };
  if (response.headersSent || !(response.stream || canReadFraming())) return true;
  if (!setup.config.isOnHop) reportAsContent(response.stream ?? response);
  prepareForHooks(response);
  if (response[COMPRESSOR]) response[COMPRESSOR].takeOver(request, setup);
  else response[COMPRESSOR] = new ResponseCompressor(request, response, setup);
  return !response[COMPRESSOR].sendOwnAnswer();
}

class ResponseCompressor {
  readonly #response: ServerResponse;
  readonly #stream: ServerHttp2Stream | undefined;
  readonly #writes: InterceptedWrites;
  readonly #isHttp10: boolean;
  readonly #dropTrailers: ((names: readonly string[]) => void) | undefined;
  /** Frameworks remove the type and the length from a 304, which must still describe the same representation. */
  readonly #removed: Fields | undefined;
  #sent: RequestFacts;
  #setup: ContentSetup;
  #negotiation: ContentNegotiation;
  /** Set while the first write sends the head. */
  #first: WriteCall | undefined;
  /** Set once the body is to be compressed: whether Node would have sent the plain one in chunks. */
  #wasChunked: boolean | undefined;

  constructor(request: ServerRequest, response: ServerResponse & Output, setup: ContentSetup) {
    const { method, url, headers, originalUrl = url } = request as ServerRequest & { originalUrl?: string };
    this.#response = response;
    this.#stream = response.stream;
    this.#isHttp10 = request.httpVersion === "1.0";
    this.#sent = { method, url: originalUrl, fields: headers };
    this.#setup = setup;
    this.#negotiation = this.#negotiate(request);
    this.#writes = new InterceptedWrites(response, (first) => this.#beforeBody(first));
    this.#writes.isForgiving = setup.config.isFiltered === true;
    this.#dropTrailers = this.#stream ? undefined : interceptTrailers(response);
    this.#removed =
      (headers["if-none-match"] ?? headers["if-modified-since"]) ? recordRemovedHeaders(response) : undefined;
    interceptWriteHead(response, (status, send, isBare) => this.#writeHead(status, send, isBare));
  }

  takeOver(request: ServerRequest, setup: ContentSetup): void {
    this.#writes.isForgiving ||= setup.config.isFiltered === true;
    // `attach` has left this body to the hop.
    if (this.#setup.config.isOnHop) return;
    this.#setup = setup;
    this.#negotiation = this.#negotiate(request);
  }

  sendOwnAnswer(): boolean {
    const answer = this.#negotiation.ownAnswer;
    if (answer) this.#response.writeHead(answer.status, answer.headers).end(answer.body as Uint8Array);
    return answer !== undefined;
  }

  #negotiate(request: ServerRequest & { baseUrl?: string }): ContentNegotiation {
    const { method, url, fields } = this.#sent;
    const negotiation = new ContentNegotiation(
      { method, url, fields, basePath: request.baseUrl },
      this.#setup.config,
    );
    if (negotiation.requestEdits || negotiation.mayResumeCoded) {
      // Whoever takes over must see the conditions as the client sent them.
      this.#sent = { method, url, fields: { ...fields } };
      editRequest(request, this.#sent, negotiation, this.#setup, () => this.#response.getHeaders());
    }
    return negotiation;
  }

  #beforeBody(first: WriteCall): void {
    const response = this.#response;
    this.#first = first;
    try {
      if (!response.headersSent) response.writeHead(response.statusCode);
    } finally {
      this.#first = undefined;
    }
    if (this.#wasChunked === undefined || this.#stream) return;
    const followsHead = first.chunk === "" ? !first.isEnd : !this.#wasChunked;
    const isUtf8 = followsHead && typeof first.chunk === "string" && (first.encoding ?? "utf8") === "utf8";
    fixHeadBytes(response, isUtf8 ? "utf8" : "latin1");
  }

  #writeHead(status: number, send: () => void, isBare: boolean): void {
    const response = this.#response;
    const first = this.#first;
    const wholeLength = first?.isEnd ? lengthOf(first) : this.#writes.isEmpty ? 0 : notedLength(response);
    if (!this.#stream && wholeLength !== undefined) noteLength(response, wholeLength);
    if (isGone(response) || this.#negotiation.ownAnswer) {
      send();
      return;
    }

    response.statusCode = status;
    const headers: Fields = Object.assign(response.getHeaders(), { ":status": status });
    const fields =
      status === 304 && this.#removed ? { ...typeAndLengthOf(this.#removed), ...headers } : headers;
    const statedLength = contentLength(fields);
    const length = statedLength ?? wholeLength;
    // Node's own `end` is writing the head, either with no body or past us.
    const isUnseen = !first && isBare && (wholeLength !== undefined || response.writableEnded);
    const mustStateLength = isUnseen
      ? responseHasBody(this.#sent.method, status)
      : !this.#stream &&
        (this.#isHttp10 ? statedLength !== undefined : length !== undefined && refusesChunks(response));
    const facts = {
      status,
      fields,
      length,
      mustStateLength,
      objection: () => this.#setup.objection(fields, length),
      finalFields: () => response.getHeaders(),
    };
    const verdict = this.#negotiation.judge(facts);
    const start = first && verdict.coding && bytesOf(first);
    const { edits, body, encoder } = this.#negotiation.choose(facts, start, verdict);

    if (body || encoder) {
      const isFramedByApplication = (fields["transfer-encoding"] ?? fields.trailer) !== undefined;
      // Even where it is absent, removing it keeps Node from adding the plain length.
      if (!body || isFramedByApplication) edits["Content-Length"] = undefined;
    }
    if (!this.#stream && wholeLength === undefined && statedLength && statesLengthFirst(fields))
      noteLength(response, statedLength);
    try {
      applyEdits(headerStoreOf(response), edits);
      send();
    } catch (error) {
      // The application may yet send another response, which must not inherit our label.
      encoder?.dispose();
      const before = Object.keys(edits).map((name) => [name, headers[name.toLowerCase()]]);
      if (!response.headersSent) applyEdits(headerStoreOf(response), Object.fromEntries(before));
      throw error;
    }

    if (body) this.#writes.replaceBody(body);
    else if (encoder)
      this.#writes.compress(encoder, { statedLength, idleTimeout: this.#setup.config.idleTimeout });
    else return;
    this.#wasChunked =
      fields["transfer-encoding"] !== undefined ||
      (!this.#isHttp10 && (length === undefined || fields.trailer !== undefined));
    if (this.#stream) dropStreamTrailers(this.#stream, BODY_FIELDS);
    else this.#dropTrailers?.(BODY_FIELDS);
  }
}

function lengthOf({ chunk, encoding }: WriteCall): number {
  return Buffer.byteLength(chunk, encoding);
}

function typeAndLengthOf({ "content-type": type, "content-length": length }: Fields): Fields {
  return { "content-type": type, "content-length": length };
}

/** Node reads Content-Disposition as UTF-8 if it knows the length by then, and must go on doing so without the header. */
function statesLengthFirst(fields: Fields): boolean {
  if (fields["content-disposition"] === undefined) return false;
  const names = Object.keys(fields);
  return names.indexOf("content-length") < names.indexOf("content-disposition");
}
