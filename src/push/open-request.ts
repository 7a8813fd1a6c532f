import { HopzipError } from "../codec/errors.js";
import { originOf } from "./decision.js";
import { flatten } from "./fields.js";
import type { PushRequestOptions } from "./options.js";
import { OpenTransfer } from "./transfer.js";

/** Checks what the application asks of the server at `url`, and makes the transfer for it. */
export function openRequest(
  url: URL,
  path: string,
  method: string,
  options: PushRequestOptions,
): OpenTransfer {
  const given = flatten(options.headers);
  const headers = flatten({
    ":method": method,
    ":scheme": url.protocol.slice(0, -1),
    ":authority": given.host ?? url.host,
    ...given,
    ":path": path,
  });
  const origin = originOf(headers);
  if (origin === undefined || typeof path !== "string" || !/^\/[!-~]*$/.test(path)) {
    throw new HopzipError(
      "INVALID_OPTION",
      'a request needs a valid host and a percent-encoded path from "/"',
    );
  }
  const { cache, timeout, maxBodyLength, signal } = options;
  return new OpenTransfer(origin, headers, { cache, timeout, maxBodyLength, signal });
}
