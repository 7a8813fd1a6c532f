import type { IncomingMessage, ServerResponse } from "node:http";
import { TLSSocket } from "node:tls";
import { isReported } from "../../coding/report.js";
import { codingsAskedFor, responseHasBody } from "../../h1/transfer-codings.js";
import { IS_BUN, recodeBunResponse } from "./bun-response.js";
import { chooseCoding } from "./choose-coding.js";
import type { Http1Config } from "./options.js";
import { recodeBody } from "./recode-body.js";

const recodeResponse = IS_BUN ? recodeBunResponse : recodeBody;

/** Makes a response code its body, if the request's TE asks for that and the policy agrees. */
export function encodeResponse(
  request: IncomingMessage,
  response: ServerResponse,
  config: Http1Config,
): void {
  const { te } = request.headers;
  const available = te && request.httpVersion === "1.1" ? codingsAskedFor(te, config.codings) : [];
  if (available.length === 0 && !isReported(config)) return;

  // Taken now, because routers rewrite `url` and middleware may remove the credentials. The pseudo-fields let
  // one policy serve both versions of HTTP.
  const secure = request.socket instanceof TLSSocket;
  const requestFields = {
    ":method": request.method,
    ":scheme": secure ? "https" : "http",
    ":authority": request.headers.host,
    ":path": request.url,
    ...request.headers,
  };
  recodeResponse(response, config.idleTimeout, ({ fields, length, isFramed }) => {
    if (!responseHasBody(requestFields[":method"], Number(fields[":status"]))) return undefined;
    const body = { request: requestFields, response: fields, secure, length };
    return chooseCoding(response, config, body, isFramed ? available : []);
  });
}
