import type { ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import type { SocketWrite } from "../../node/internals/socket.js";

export function insidesOf(response: ServerResponse): { _sent100: boolean } {
  return response as unknown as { _sent100: boolean };
}

/** The response whose turn it is on a server's socket. */
export function responseOn(socket: Duplex): ServerResponse | null | undefined {
  return (socket as { _httpMessage?: ServerResponse | null })._httpMessage;
}

export function bytesOf({ chunk, encoding }: SocketWrite): Uint8Array {
  return typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk;
}

export function asOneWrite(pieces: readonly Uint8Array[]): SocketWrite[] {
  return [{ chunk: Buffer.concat(pieces), encoding: "buffer" as BufferEncoding }];
}
