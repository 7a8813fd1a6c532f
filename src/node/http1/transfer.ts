import type { IncomingMessage, OutgoingMessage } from "node:http";
import type { Coding } from "../../coding/codings.js";
import { nameOf } from "../../coding/codings.js";

/** How one HTTP/1.1 body crosses its hop. The counts grow as it does. */
export interface TransferCounts {
  /** The transfer codings in the order applied, without `chunked`. Empty for a plain body. */
  readonly codings: readonly string[];
  /** Before coding. */
  readonly bodyBytes: number;
  /** On the wire, without the chunk framing. */
  readonly codedBytes: number;
}

export interface ByteCount {
  bodyBytes: number;
  codedBytes: number;
}

/** Sums over many bodies. */
export interface Totals {
  readonly sent: ByteCount;
  readonly received: ByteCount;
}

const transfers = new WeakMap<IncomingMessage | OutgoingMessage, TransferCounts>();

/**
 * The coding and the byte counts of an HTTP/1.1 body. It is there for every response to `request`, and for any
 * other message whose body is coded.
 *
 * @example
 * request(url, (response) => response.resume().on("end", () => console.log(transferOf(response)))).end();
 */
export function transferOf(message: IncomingMessage | OutgoingMessage): TransferCounts | undefined {
  return transfers.get(message);
}

export type Count = (bodyBytes: number, codedBytes: number) => void;

/** Starts a message's {@link TransferCounts}, and returns the function that adds to it and to `total`. */
export function startTransfer(
  message: IncomingMessage | OutgoingMessage,
  layers: readonly Coding[],
  total: ByteCount | undefined,
): Count {
  const transfer = { codings: layers.map(nameOf), bodyBytes: 0, codedBytes: 0 };
  transfers.set(message, transfer);
  const counts = total ? [transfer, total] : [transfer];
  return (bodyBytes, codedBytes) => {
    for (const count of counts) {
      count.bodyBytes += bodyBytes;
      count.codedBytes += codedBytes;
    }
  };
}
