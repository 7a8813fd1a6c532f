// Stands between node:http's parser and a message's buffer, so that the application keeps the object that it knows,
// with its socket, trailers and events. No public API lets a body be replaced. Without these hooks, no transfer coding
// is asked for, and a request that has one gets a 501.
import { IncomingMessage } from "node:http";
import { Socket } from "node:net";
import { replaceMethod } from "./methods.js";
import { probe } from "./probe.js";

export interface BodyInterceptor {
  /** From the parser. `null` is the body's end. Answers `false` to pause the socket. */
  push(chunk: Uint8Array | null): boolean;
  /** The application wants more. */
  read(): void;
}

export interface InterceptedBody {
  /** To the application. Answers `false` when its buffer is full. */
  push(chunk: Uint8Array | null): boolean;
  /** Restarts the socket. It also tells Node that the body has a reader. */
  read(): void;
  /** Whether Node drops the rest, as it does once a request is answered and nobody has begun to read it. */
  isDiscarded(): boolean;
}

export function interceptBody(message: IncomingMessage, interceptor: BodyInterceptor): InterceptedBody {
  const body = {
    push: message.push.bind(message),
    read: message._read.bind(message, 0),
    isDiscarded: () => (message as { _dumped?: boolean })._dumped === true,
  };
  message.push = interceptor.push;
  message._read = interceptor.read;
  return body;
}

/** Counts a body's bytes. A 'data' listener would start the flow, before the application is ready for it. */
export function watchBody(message: IncomingMessage, onChunk: (length: number) => void): void {
  const push = message.push.bind(message);
  replaceMethod(message, "push", (chunk: Uint8Array | null) => {
    if (chunk) onChunk(chunk.length);
    return push(chunk);
  });
}

export const canInterceptBodies = probe(
  "the body of an IncomingMessage",
  "it decodes no transfer codings on HTTP/1.1",
  () => {
    const message = new IncomingMessage(new Socket());
    let reads = 0;
    const body = interceptBody(message, { push: () => true, read: () => reads++ });
    message.read(0);
    const wasKept = !body.isDiscarded();
    (message as unknown as { _dump(): void })._dump();
    return reads === 1 && wasKept && body.isDiscarded();
  },
);
