import type { Coding, CodingChoice } from "../coding/codings.js";

/** What has crossed a connection in one direction. It stays readable after the connection closes. */
export interface Traffic {
  /** Bytes of bodies as the applications see them, whether they were coded or not. */
  readonly bodyBytes: number;
  /** What those bodies took on the wire: the payloads of their DATA, ENCODED_DATA and SHARED_DATA frames. */
  readonly codedBytes: number;
  /** Every byte of HTTP/2, headers and framing included. */
  readonly wireBytes: number;
  /** The coding layers that streams hold open now. A zstd layer counts one for each 32 KiB of its window. */
  readonly contexts: number;
  /** The names of the codings that have been used. */
  readonly codings: readonly string[];
}

/**
 * A live view of one connection's coding.
 *
 * @example
 * const link = linkOf(session);
 * console.log(link.sending, link.sent.codedBytes / link.sent.bodyBytes);
 * link.setCodings([]); // shed CPU load, both ways
 */
export interface Link {
  /** The codings that both peers have for what we send, the peer's favourite first. Empty for a stock peer. */
  readonly sending: readonly string[];
  /** The codings that we offer to decode. */
  readonly accepting: readonly string[];
  /** The ids that the peer offers to decode, those that we do not know included. */
  readonly peerAccepts: readonly number[];
  readonly sent: Traffic;
  readonly received: Traffic;
  /** Replaces the options `codings` and `accept`. Bodies in flight switch over without loss. */
  setCodings(codings: readonly CodingChoice[], accept?: readonly CodingChoice[]): void;
}

export class TrafficCounter implements Traffic {
  bodyBytes = 0;
  codedBytes = 0;
  wireBytes = 0;
  contexts = 0;
  readonly codings: string[] = [];

  countBody(bodyBytes: number, codedBytes = bodyBytes): void {
    this.bodyBytes += bodyBytes;
    this.codedBytes += codedBytes;
  }

  countCodings(codings: readonly Coding[]): void {
    for (const { name } of codings) if (!this.codings.includes(name)) this.codings.push(name);
  }
}
