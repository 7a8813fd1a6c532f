import type { Duplex } from "node:stream";
import type { Callback } from "./encoding-writer.js";

export interface Write {
  readonly chunk: string | Uint8Array;
  readonly encoding: BufferEncoding;
}

/** The next call waits for `done`. */
export type Writer = (writes: Write[], done: Callback) => void;

/**
 * Hands `writer` all that leaves a socket's Writable, beneath its queue and its corks. Returns the way on to the
 * system, which takes several writes at a time only if `writer` is given several.
 */
export function interceptWrites(socket: Duplex, writer: Writer): Writer {
  const { _write: write, _writev: writev } = socket;
  socket._write = (chunk, encoding, done) => writer([{ chunk, encoding }], done);
  if (writev) socket._writev = writer;
  return (writes, done) => {
    const [{ chunk, encoding }] = writes as [Write];
    if (writev && writes.length > 1) writev.call(socket, writes, done);
    else write.call(socket, chunk, encoding, done);
  };
}

export function bytesOf({ chunk, encoding }: Write): Uint8Array {
  return typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk;
}

export function asOneWrite(pieces: readonly Uint8Array[]): Write[] {
  return [{ chunk: Buffer.concat(pieces), encoding: "buffer" as BufferEncoding }];
}
