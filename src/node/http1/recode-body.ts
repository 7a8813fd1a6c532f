// Node checks, frames and queues a message as it always does. This file only watches for the moment when the head
// leaves, asks then whether to code the body, and if so announces the message to its socket's recoder.
import type { OutgoingMessage } from "node:http";
import type { Socket } from "node:net";
import { HopzipError } from "../../codec/errors.js";
import { LARGE_WRITE } from "../../coding/options.js";
import { contentLength, type Fields } from "../../http/fields.js";
import { SLICE } from "./encoding-writer.js";
import { insidesOf } from "./internals.js";
import { type Coder, Recoding } from "./recoding.js";
import { SocketRecoder } from "./socket-recoder.js";
import { editHead, type FieldChanges, headAsSent, readHead } from "./stored-head.js";

export interface Choice extends Coder {
  /** They must include a Transfer-Encoding that ends in chunked. Content-Length is removed in any case. */
  readonly changes: FieldChanges;
}

/** How a body comes: all in one slice, in large pieces or with a known length, or as a stream of small writes. */
export type Pace = "whole" | "bulk" | "trickle";

export interface LeavingHead {
  /** With `:status` for a response. */
  readonly fields: Fields;
  /** The body's whole length, where it is known by now. */
  readonly length: number | undefined;
  /** False for a body that only the connection's end delimits. It cannot be coded. */
  readonly isFramed: boolean;
  readonly pace: Pace;
}

/** Answers how to code the body, or `undefined` to leave the message alone. */
export type ChooseCoding = (head: LeavingHead) => Choice | undefined;

/** Calls `choose` once, as the head leaves. */
export function recodeBody(message: OutgoingMessage, idleTimeout: number, choose: ChooseCoding): void {
  const insides = insidesOf(message);
  const { _send: send } = insides;
  const { end } = message;
  let isEnding = false;

  message.end = (...args: unknown[]) => {
    isEnding = true;
    try {
      return Reflect.apply(end, message, args);
    } finally {
      isEnding = false;
    }
  };

  insides._send = (...args) => {
    const [data, encoding] = args;
    const text = insides._header;
    if (insides._headerSent || !text) return send.apply(message, args);

    const fields = readHead(text);
    const framing = message.chunkedEncoding ? "chunked" : contentLength(fields);
    // A chunked body opens with a chunk's size. Within `end`, that chunk is the only one.
    const firstChunk = framing === "chunked" ? Number.parseInt(String(data), 16) || 0 : 0;
    const length = framing !== "chunked" ? framing : isEnding ? firstChunk : undefined;
    const pace = paceOf(length, firstChunk, isEnding);
    const choice = choose({ fields, length, isFramed: framing !== undefined, pace });
    if (choice && framing !== undefined) {
      const head = headAsSent(
        text,
        typeof data === "string" ? (encoding ?? defaultEncodingOf(message)) : "latin1",
      );
      const changes = { "Content-Length": undefined, ...choice.changes };
      const coded = Buffer.from(editHead(head.toString("latin1"), changes), "latin1");
      announce(message, head, new Recoding(coded, framing, choice), idleTimeout);
      insides._headerSent = true;
      send.call(message, head);
    }
    return send.apply(message, args);
  };
}

function paceOf(length: number | undefined, firstChunk: number, isEnding: boolean): Pace {
  if (length === undefined) return firstChunk < LARGE_WRITE ? "trickle" : "bulk";
  return isEnding && length <= SLICE ? "whole" : "bulk";
}

/** A pipelined response has no socket until its turn, but its request has. */
function socketOf(message: OutgoingMessage): Socket | undefined {
  return message.socket ?? (message as Partial<OutgoingMessage>).req?.socket;
}

function defaultEncodingOf(message: OutgoingMessage): string {
  const socket = socketOf(message) as { _writableState?: { defaultEncoding: string } } | undefined;
  return socket?._writableState?.defaultEncoding ?? "utf8";
}

function announce(message: OutgoingMessage, head: Uint8Array, recoding: Recoding, idleTimeout: number): void {
  const onSocket = (socket: Socket): void => {
    if (socket.destroyed) recoding.dispose();
    else SocketRecoder.of(socket, idleTimeout).announce(head, recoding);
    // Ahead of Node's own listener, which starts the next message on this socket.
    message.prependListener("finish", () => {
      if (recoding.isFinished) return;
      socket.destroy(new HopzipError("LENGTH_MISMATCH", "the body is shorter than its Content-Length"));
    });
  };
  const socket = socketOf(message);
  if (socket) onSocket(socket);
  else message.once("socket", onSocket).once("close", () => recoding.dispose());
  // Its turn may be far off.
  if (!message.socket && !socket?.destroyed) recoding.rest();
}
