import http, { type ClientRequest, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import https from "node:https";
import { HopzipError } from "../../codec/errors.js";
import { parseList } from "../../h1/list.js";
import { isStandard, offerCodings, responseHasBody } from "../../h1/transfer-codings.js";
import { decodeBody } from "./decode-body.js";
import { OutgoingBody } from "./encode-body.js";
import { sendLinesAsGiven } from "./exact-head.js";
import { groupHeaders, toLines } from "./header-lines.js";
import { type Http1ClientOptions, type Http1Config, resolveHttp1Options } from "./options.js";

export interface RequestOptions extends https.RequestOptions, Http1ClientOptions {}

type ResponseListener = (response: IncomingMessage) => void;

/**
 * As `http.request` and `https.request`, by the URL's scheme. It asks for transfer codings with TE, and the
 * response yields the decoded body. A damaged body is an error on the response, never a clean end.
 *
 * @example
 * request("http://127.0.0.1:8080/report.json", (response) => response.pipe(process.stdout)).end();
 */
export function request(url: string | URL, onResponse?: ResponseListener): ClientRequest;
export function request(
  url: string | URL,
  options?: RequestOptions,
  onResponse?: ResponseListener,
): ClientRequest;
export function request(
  url: string | URL,
  second?: RequestOptions | ResponseListener,
  third?: ResponseListener,
): ClientRequest {
  const [options, onResponse] = typeof second === "function" ? [{}, second] : [second ?? {}, third];
  const outgoing = sendRequest(checkTarget(url, options), options, resolveHttp1Options(options));
  return onResponse ? outgoing.once("response", onResponse) : outgoing;
}

function checkTarget(given: string | URL, { port }: RequestOptions): URL {
  if (typeof given !== "string" && !(given instanceof URL)) {
    throw new TypeError("request takes a URL first, and then the options");
  }
  const url = new URL(given);
  // Node takes 0 for "none given", and would send the request to whatever listens on port 80 or 443.
  if (String(port ?? url.port) === "0") throw new HopzipError("INVALID_OPTION", "no server has port 0");
  return url;
}

export function sendRequest(url: URL, options: https.RequestOptions, config: Http1Config): ClientRequest {
  const groups = groupHeaders(options.headers ?? {});
  // Node sends the head from its constructor when this field has a value, before we could add ours.
  const expect = groups.get("expect");
  if (expect?.[1]) groups.set("expect", [expect[0], ""]);
  const headers: OutgoingHttpHeaders = Object.fromEntries(groups.values());

  const outgoing = (url.protocol === "https:" ? https : http).request(url, { ...options, headers });
  if (expect) outgoing.setHeader(...expect);
  if (Array.isArray(options.headers)) sendLinesAsGiven(outgoing, toLines(options.headers));
  askForCodings(outgoing, config);
  decodeResponse(outgoing, config);
  if (config.codeRequests || config.traffic) encodeRequest(outgoing, config);
  if (expect?.[1]) outgoing.flushHeaders();
  return outgoing;
}

function askForCodings(outgoing: ClientRequest, { accept }: Http1Config): void {
  const given = parseList(outgoing.getHeader("te"));
  // A caller who names codings has made the choice.
  const te = given.every((member) => member === "trailers") ? [...offerCodings(accept), ...given] : given;
  if (te.length === 0) return;
  outgoing.setHeader("TE", te.join(", "));

  // TE is for this hop only, and Connection must say so. Node leaves a Connection field that is set alone.
  const connection = outgoing.getHeader("connection") ?? (outgoing.shouldKeepAlive ? "keep-alive" : "close");
  if (parseList(connection).includes("te")) return;
  outgoing.setHeader("Connection", [connection, "TE"].flat().join(", "));
}

function decodeResponse(outgoing: ClientRequest, config: Http1Config): void {
  const emit = outgoing.emit.bind(outgoing);
  outgoing.emit = (event: string | symbol, ...args: unknown[]) => {
    if (event !== "response") return emit(event, ...args);
    const response = args[0] as IncomingMessage;
    try {
      decodeBody(response, {
        kind: "response",
        hasBody: responseHasBody(outgoing.method, response.statusCode ?? 0),
        accept: config.accept,
        limit: config.maxResponseLength,
        total: config.traffic?.received,
        onFault(error) {
          // The socket goes first and without the error, so that it is reported once: on the response.
          response.socket.destroy();
          response.destroy(error);
        },
      });
    } catch (error) {
      outgoing.destroy(error as Error);
      return false;
    }
    return emit(event, ...args);
  };
}

function encodeRequest(outgoing: ClientRequest, config: Http1Config): void {
  const available = config.codeRequests ? config.codings.filter(isStandard) : [];
  const body = new OutgoingBody(outgoing, config, (length) => {
    if (length === 0 || outgoing.headersSent) return;
    const secure = outgoing.protocol === "https:";
    const fields = {
      ":method": outgoing.method,
      ":scheme": secure ? "https" : "http",
      ":authority": outgoing.getHeader("host"),
      ":path": outgoing.path,
      ...outgoing.getHeaders(),
    };
    body.choose({ request: fields, secure, length }, available, (transferEncoding) => {
      outgoing.setHeader("Transfer-Encoding", transferEncoding).removeHeader("Content-Length");
    });
  });
}
