import type { Fields } from "../http/fields.js";

/** The headers around a body that is about to be sent. */
export interface Exchange {
  /** Absent where the sender cannot see the headers. */
  readonly request?: Fields | undefined;
  /** Present when the body is the response's; otherwise the body is the request's. */
  readonly response?: Fields | undefined;
  /** For a pushed response, the exchange that it was promised on. */
  readonly parent?: Exchange | undefined;
}

/** What the transport knows of a body. */
export interface Body extends Exchange {
  /** Whether the hop is encrypted. */
  readonly secure: boolean;
  /** The whole length, where it is known. The default is the Content-Length. */
  readonly length?: number | undefined;
}
