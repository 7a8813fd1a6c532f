import type { IncomingMessage, ServerResponse } from "node:http";
import { TLSSocket } from "node:tls";
import type { Coding } from "../../coding/codings.js";
import { isReported } from "../../coding/report.js";
import { codingsAskedFor, responseHasBody } from "../../h1/transfer-codings.js";
import type { Fields } from "../../http/fields.js";
import { isReportedAsContent } from "../reported.js";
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
  const available = transferCodingsFor(request, config.codings);
  if (available.length === 0 && !isReported(config)) return;

  // Taken now, because routers rewrite `url` and middleware may remove the credentials.
  const { method } = request;
  const secure = request.socket instanceof TLSSocket;
  const requestFields = policyFields(request);
  recodeResponse(response, config.idleTimeout, ({ fields, length, isFramed, pace }) => {
    if (!responseHasBody(method, Number(fields[":status"]))) return undefined;
    if (available.length === 0 && isReportedAsContent(response)) return undefined;
    const body = { request: requestFields, response: fields, secure, length };
    return chooseCoding(response, config, body, isFramed ? available : [], pace);
  });
}

export function transferCodingsFor(
  { headers: { te }, httpVersion }: IncomingMessage,
  ours: readonly Coding[],
): readonly Coding[] {
  return te && httpVersion === "1.1" ? codingsAskedFor(te, ours) : [];
}

/** A copy of a request's fields. Its pseudo-fields let one policy serve both versions of HTTP. */
export function policyFields(request: IncomingMessage): Fields {
  return {
    ":method": request.method,
    ":scheme": request.socket instanceof TLSSocket ? "https" : "http",
    ":authority": request.headers.host,
    ":path": request.url,
    ...request.headers,
  };
}
