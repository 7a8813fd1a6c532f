// What the HTTP/1.1 layer knows of an outgoing message beyond Node's documented API. It is the same from Node 20 to 26.
import type { OutgoingMessage, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import type { Callback } from "./encoding-writer.js";

interface Insides {
  /** The head's text, from `writeHead` or the first write on. It leaves with the body's first bytes. */
  _header: string | null;
  _headerSent: boolean;
  /** The body's length, where `end` has shown it or a field states it. */
  _contentLength: number | null;
  /** Checks the fields, adds the framing, and stores the text. */
  _storeHeader(firstLine: string, fields: unknown): void;
  /** All that follows the head passes here, already framed. The first call also sends the head. */
  _send(data: string | Uint8Array, encoding?: BufferEncoding | null, callback?: Callback | null): boolean;
  /** Whether a response has given its 100. Without one, Node closes the connection of a client that expected it. */
  _sent100: boolean;
}

export function insidesOf(message: OutgoingMessage): Insides {
  return message as unknown as Insides;
}

/** The response whose turn it is on a server's socket. */
export function responseOn(socket: Duplex): ServerResponse | null | undefined {
  return (socket as { _httpMessage?: ServerResponse | null })._httpMessage;
}
