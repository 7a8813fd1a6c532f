// Content-Encoding for a response of node:http, or of node:http2's compatibility API. Every head passes `writeHead`,
// so the choice is made there, with `setHeader`: middleware on either side of us sees fields that fit the bytes it sees.
import type { ServerResponse } from "node:http";
import type { Http2ServerResponse } from "node:http2";
import { WITHOUT_RANGE } from "../../content/conditions.js";
import { ContentNegotiation, type RequestFacts } from "../../content/negotiation.js";
import { contentLength, type FieldEdits, type Fields } from "../../http/fields.js";
import { setGivenFields } from "../http1/header-lines.js";
import { insidesOf } from "../http1/internals.js";
import type { FirstWrite } from "../http1/wrapped-writes.js";
import { reportAsContent } from "../reported.js";
import { CodedOutput } from "./coded-output.js";
import { doubtIfRange, editFields, editRawFields } from "./request-fields.js";
import type { ContentSetup, ServerReply, ServerRequest } from "./setup.js";
import { keepStockBytes, keepStockLength } from "./stock-head.js";

/** A property, since a WeakMap's entries would cost the collector more than all the rest of this file. */
const CODER = Symbol("hopzip.coder");

/** Makes the response code its body for this client. A second call takes over from the first. */
export function codeResponse(request: ServerRequest, response: ServerReply, setup: ContentSetup): void {
  if (!setup.config.isOnHop) reportAsContent((response as Partial<Http2ServerResponse>).stream ?? response);
  keepPropertiesInTable(response);
  const holder = response as { [CODER]?: ResponseCoder };
  if (holder[CODER]) holder[CODER].takeOver(request, setup);
  else if (!response.headersSent)
    holder[CODER] = new ResponseCoder(request, response as ServerResponse, setup);
}

class ResponseCoder {
  readonly #response: ServerResponse;
  readonly #output: CodedOutput;
  #request: RequestFacts;
  #setup: ContentSetup;
  #negotiation: ContentNegotiation;
  #hasChosen = false;
  #hadLength = false;

  constructor(request: ServerRequest, response: ServerResponse, setup: ContentSetup) {
    this.#response = response;
    this.#request = { method: request.method, url: request.url, fields: request.headers };
    this.#setup = setup;
    this.#negotiation = this.#negotiate(request);
    this.#output = new CodedOutput(response, setup.config.idleTimeout, (first) => this.#beforeBody(first));

    const { writeHead } = response;
    response.writeHead = (...args: unknown[]) => {
      // So Node's own `end` calls it, if that was called past ours with a body that we will never see.
      const isBypassed = args.length === 1 && typeof insidesOf(response)._contentLength === "number";
      if (this.#hasChosen || response.headersSent || isBypassed)
        return Reflect.apply(writeHead, response, args);
      const rest = setGivenFields(response, args);
      return this.#writeHead(Number(args[0]), () => Reflect.apply(writeHead, response, rest));
    };
  }

  takeOver(request: ServerRequest, setup: ContentSetup): void {
    // `attach` has left this body to the hop.
    if (this.#setup.config.isOnHop) return;
    this.#setup = setup;
    this.#negotiation = this.#negotiate(request);
  }

  #negotiate({ headers, rawHeaders = [] }: ServerRequest): ContentNegotiation {
    const negotiation = new ContentNegotiation(this.#request, this.#setup.config);
    const { requestEdits, mayResumeCoded } = negotiation;
    if (!requestEdits && !mayResumeCoded) return negotiation;

    // Whoever takes over must see the conditions as the client sent them.
    this.#request = { ...this.#request, fields: { ...this.#request.fields } };
    const edits = mayResumeCoded ? { ...requestEdits, ...WITHOUT_RANGE } : { ...requestEdits };
    editRawFields(rawHeaders, edits);
    if (mayResumeCoded && headers["if-range"] !== undefined && this.#request.fields.range === headers.range) {
      editFields(headers, { ...requestEdits });
      doubtIfRange(headers, () => this.#isKnownToStayPlain());
    } else {
      editFields(headers, edits);
    }
    return negotiation;
  }

  #isKnownToStayPlain(): boolean {
    const fields = this.#response.getHeaders();
    if (fields["content-type"] === undefined) return false;
    const objection = () => this.#setup.objection(fields);
    return !this.#negotiation.judge({ status: 200, fields, length: undefined, objection }).coding;
  }

  #beforeBody(first: FirstWrite): void {
    const response = this.#response;
    if (!response.headersSent) response.writeHead(response.statusCode);
    if (this.#output.isCoded) keepStockBytes(response, first, this.#hadLength);
  }

  #writeHead(status: number, send: () => ServerResponse): ServerResponse {
    const response = this.#response;
    // Set first, so that a filter that throws does not also fail the error page.
    this.#hasChosen = true;
    if (isGone(response)) return send();

    response.statusCode = status;
    const fields: Fields = Object.assign(response.getHeaders(), { ":status": status });
    // Hono tells Node the length directly.
    const wholeLength = this.#output.wholeLength ?? insidesOf(response)._contentLength ?? undefined;
    const length = contentLength(fields) ?? wholeLength;
    const objection = () => this.#setup.objection(fields);
    const edits = this.#output.choose(this.#negotiation, { status, fields, length, objection });
    this.#hadLength = length !== undefined && fields["transfer-encoding"] === undefined;
    // Even where it is absent, removing it keeps Node from adding the plain length.
    if (this.#output.isCoded && !(edits["Content-Length"] && canStateLength(fields)))
      edits["Content-Length"] = undefined;
    keepStockLength(response, fields, wholeLength);
    applyEdits(response, edits);
    try {
      return send();
    } catch (error) {
      // The application may yet send another response, which must not inherit our label.
      this.#output.abandon();
      const before = Object.keys(edits).map((name) => [name, fields[name.toLowerCase()]?.toString()]);
      if (!response.headersSent) applyEdits(response, Object.fromEntries(before));
      throw error;
    }
  }
}

/**
 * Express gives each response another prototype. From then on Node 20's V8 builds a new hidden class for every property
 * that is added, and ours would cost more than the coding. Deleting a property makes it keep them in a table instead.
 */
function keepPropertiesInTable(response: ServerReply): void {
  if (
    Object.getPrototypeOf(response) === response.constructor?.prototype ||
    !Object.hasOwn(response, "sendDate")
  )
    return;
  const { sendDate } = response;
  Reflect.deleteProperty(response, "sendDate");
  response.sendDate = sendDate;
}

function isGone(response: ServerResponse): boolean {
  const { stream } = response as Partial<Pick<Http2ServerResponse, "stream">>;
  return stream ? stream.closed || stream.destroyed : response.destroyed;
}

function canStateLength(fields: Fields): boolean {
  return fields["transfer-encoding"] === undefined && fields.trailer === undefined;
}

function applyEdits(response: ServerResponse, edits: FieldEdits): void {
  for (const name in edits) {
    const value = edits[name];
    if (value === undefined) response.removeHeader(name);
    else response.setHeader(name, value);
  }
}
