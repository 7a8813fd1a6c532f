import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import type { PlainReason } from "../../coding/report.js";
import type { ContentConfig } from "../../content/options.js";
import type { Fields } from "../../http/fields.js";

export type ServerRequest = IncomingMessage | Http2ServerRequest;
export type ServerReply = ServerResponse | Http2ServerResponse;

/** What differs between `compression` and `attach`, for one exchange. */
export interface ContentSetup {
  readonly config: ContentConfig;
  /** Why a response with these fields is not to be coded, if so. */
  objection(response: Fields): PlainReason | undefined;
}

/** That of the `compression` package. A shorter body fits one packet anyway. */
export const DEFAULT_THRESHOLD = 1024;
