import http, { type ClientRequest, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import https from "node:https";
import { urlToHttpOptions } from "node:url";
import { HopzipError } from "../../codec/errors.js";
import { checkSpelling } from "../../codec/spelling.js";
import { isReported } from "../../coding/report.js";
import { codingsForRequests, offerCodings, responseHasBody } from "../../h1/transfer-codings.js";
import { type GivenHead, groupLines, linesOf } from "../../http/lines.js";
import { parseList } from "../../http/list.js";
import { canInterceptBodies } from "../internals/incoming.js";
import { interceptEvents } from "../internals/methods.js";
import { frameEveryBody, sendLinesAsGiven } from "../internals/outgoing.js";
import { canCompressBodies, compressBody } from "./compress-body.js";
import { decodeBody } from "./decode-body.js";
import {
  type Http1ClientOptions,
  type Http1Config,
  REQUEST_OPTIONS,
  resolveHttp1Options,
} from "./options.js";

export interface RequestOptions extends https.RequestOptions, Http1ClientOptions {}

type ResponseListener = (response: IncomingMessage) => void;

/**
 * As `http.request` and `https.request`, by the URL's scheme or the `protocol` option. It asks for transfer codings with TE, and the
 * response yields the decoded body. A damaged body is an error on the response, never a clean end.
 *
 * @example
 * request("http://127.0.0.1:8080/report.json", (response) => response.pipe(process.stdout)).end();
 */
export function request(target: string | URL | RequestOptions, onResponse?: ResponseListener): ClientRequest;
export function request(
  url: string | URL,
  options?: RequestOptions,
  onResponse?: ResponseListener,
): ClientRequest;
export function request(
  first: string | URL | RequestOptions,
  second?: RequestOptions | ResponseListener,
  third?: ResponseListener,
): ClientRequest {
  const [more, onResponse] = typeof second === "function" ? [undefined, second] : [second, third];
  const url = typeof first === "string" ? new URL(first) : first;
  if (more && !isUrl(url)) throw new TypeError("request takes a URL first, and then the options");
  const options: RequestOptions = { ...(isUrl(url) ? urlToHttpOptions(url) : url), ...more };
  checkSpelling<Http1ClientOptions>(options, REQUEST_OPTIONS);
  // Node takes 0 for "none given", and would send the request to whatever listens on port 80 or 443.
  if (String(options.port) === "0") throw new HopzipError("INVALID_OPTION", "no server has port 0");
  const outgoing = sendRequest(options, resolveHttp1Options(options));
  return onResponse ? outgoing.once("response", onResponse) : outgoing;
}

/** By its shape, as Node does: a URL may come from another realm or library, and options may have an `href` too. */
function isUrl(given: URL | RequestOptions | undefined): given is URL {
  const { href, protocol, auth, path } = (given ?? {}) as Partial<URL> & RequestOptions;
  return Boolean(href && protocol) && auth === undefined && path === undefined;
}

function sendRequest(options: https.RequestOptions, config: Http1Config): ClientRequest {
  const lines = Array.isArray(options.headers) ? linesOf(options.headers) : undefined;
  const headers: OutgoingHttpHeaders = lines
    ? (Object.fromEntries(groupLines(lines).values()) as OutgoingHttpHeaders)
    : { ...(options.headers as OutgoingHttpHeaders) };
  // Node sends the head from its constructor when this field has a value, before we could add ours.
  const expectations = linesOf(headers as GivenHead).filter(
    ([name, value]) => value && name.toLowerCase() === "expect",
  );
  for (const [name] of expectations) headers[name] = "";

  const protocol = options.protocol ?? (options.agent as { protocol?: string } | undefined)?.protocol;
  const outgoing = (protocol === "https:" ? https : http).request({ ...options, headers });
  for (const line of expectations) outgoing.setHeader(...(line as [string, string]));
  askForCodings(outgoing, config);
  decodeResponse(outgoing, config);
  if ((config.codeRequests || isReported(config)) && canCompressBodies()) compressRequest(outgoing, config);
  if (lines) sendLinesAsGiven(outgoing, lines);
  if (expectations.length > 0) outgoing.flushHeaders();
  return outgoing;
}

function askForCodings(outgoing: ClientRequest, { accept }: Http1Config): void {
  const given = parseList(outgoing.getHeader("te"));
  // A caller who names codings has made the choice.
  const te = given.every((member) => member === "trailers")
    ? [...offerCodings(canInterceptBodies() ? accept : []), ...given]
    : given;
  if (te.length === 0) return;
  outgoing.setHeader("TE", te.join(", "));

  // TE is for this hop only, and Connection must say so. Node leaves a Connection field that is set alone.
  const connection = outgoing.getHeader("connection") ?? (outgoing.shouldKeepAlive ? "keep-alive" : "close");
  if (parseList(connection).includes("te")) return;
  outgoing.setHeader("Connection", [connection, "TE"].flat().join(", "));
}

function decodeResponse(outgoing: ClientRequest, config: Http1Config): void {
  interceptEvents(outgoing, (event, args) => {
    if (event !== "response") return true;
    const response = args[0] as IncomingMessage;
    try {
      decodeBody(response, {
        kind: "response",
        hasBody: responseHasBody(outgoing.method, response.statusCode ?? 0),
        accept: config.accept,
        limit: config.maxResponseLength,
        maxHeadersCount: outgoing.maxHeadersCount,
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
    return true;
  });
}

function compressRequest(outgoing: ClientRequest, config: Http1Config): void {
  const available = config.codeRequests ? codingsForRequests(config.codings) : [];
  if (available.length > 0) frameEveryBody(outgoing);
  compressBody(outgoing, config, available, (fields, length) => {
    const secure = outgoing.protocol === "https:";
    const request = {
      ":method": outgoing.method,
      ":scheme": secure ? "https" : "http",
      ":authority": fields.host,
      ":path": outgoing.path,
      ...fields,
    };
    return length === 0 ? undefined : { request, secure, length };
  });
}
