// Gives a message of node:http a transfer coding. Node checks, frames and queues the message as it always does. As the
// head leaves, we choose the codings, and announce the message to its socket's compressor.
import type { OutgoingMessage, ServerResponse } from "node:http";
import { BodyCompressor } from "../../body/encoder.js";
import { SLICE_LENGTH } from "../../body/encoding-pump.js";
import { HopzipError } from "../../codec/errors.js";
import { ifRoom } from "../../coding/coders.js";
import type { Coding } from "../../coding/codings.js";
import type { Body } from "../../coding/exchange.js";
import { type CodingConfig, LARGE_WRITE } from "../../coding/options.js";
import { planBody } from "../../coding/policy.js";
import { type PlainReason, reportBody } from "../../coding/report.js";
import { BodyFraming } from "../../h1/body-framing.js";
import { formatTransferEncoding } from "../../h1/transfer-codings.js";
import { applyEdits, contentLength, type FieldEdits, type Fields } from "../../http/fields.js";
import { editLines, fieldsAsSent, type Line } from "../../http/lines.js";
import { parseList } from "../../http/list.js";
import { headerStoreOf, interceptWriteHead } from "../internals/heads.js";
import { canReplaceHeads, noteLength, watchHead } from "../internals/outgoing.js";
import { socketOf } from "../internals/socket.js";
import { InterceptedWrites } from "../internals/writes.js";
import { formatHead } from "./connection.js";
import type { Http1Config } from "./options.js";
import { type Announcement, SocketCompressor } from "./socket-compressor.js";
import { type Count, startTransfer } from "./transfer.js";

const IS_BUN = "bun" in process.versions;

/** How a body comes: all in one slice, in large pieces or with a known length, or as a stream of small writes. */
export type Pace = "whole" | "bulk" | "trickle";

/** Says what the policy needs to know of a body with these headers, or `undefined` if the message has none. */
export type DescribeBody = (fields: Fields, length: number | undefined) => Body | undefined;

/** Whether this runtime lets a message be given a transfer coding. */
export function canCompressBodies(): boolean {
  return IS_BUN || canReplaceHeads();
}

/** Asks the policy for a body's transfer codings, and reports the outcome. Throws what the policy throws. */
export function chooseTransferCodings(
  config: CodingConfig,
  body: Body,
  available: readonly Coding[],
  pace: Pace,
): { codings: readonly Coding[]; encoder: BodyCompressor } | undefined {
  const leavePlain = (reason: PlainReason): undefined =>
    void reportBody(config, "transfer-encoding", body, reason);
  // An application that names a transfer coding of its own has applied it too.
  const ownCodings = parseList((body.response ?? body.request)?.["transfer-encoding"]);
  if (ownCodings.some((name) => name !== "chunked")) return leavePlain("already-coded");
  const plan = planBody(config, body, available);
  if (typeof plan === "string") return leavePlain(plan);
  // A stream of small writes may live long, so it gets the plan with the smaller encoder.
  for (const tried of pace === "trickle" && plan.lighter ? [plan.lighter] : [plan, plan.lighter]) {
    const encoder = tried && ifRoom(() => new BodyCompressor(tried, pace === "whole"));
    if (!encoder) continue;
    reportBody(config, "transfer-encoding", body, tried.codings);
    return { codings: tried.codings, encoder };
  }
  return leavePlain("no-memory");
}

export function compressBody(
  message: OutgoingMessage,
  config: Http1Config,
  available: readonly Coding[],
  describe: DescribeBody,
): void {
  if (IS_BUN && "statusCode" in message) {
    compressBunResponse(message as ServerResponse, config, available, describe);
    return;
  }
  watchHead(message, ({ bytes, next, isEnding }) => {
    const [startLine = "", ...texts] = bytes
      .toString("latin1", 0, bytes.length - "\r\n\r\n".length)
      .split("\r\n");
    const lines = texts.map(
      (text): Line => [text.slice(0, text.indexOf(":")), text.slice(text.indexOf(":") + ": ".length)],
    );
    const status = Number(/^HTTP\/\S+ (\d+)/.exec(startLine)?.[1]);
    const fields = fieldsAsSent(status ? [[":status", status], ...lines] : lines);
    // A body that only the connection's end delimits has no framing, and cannot be compressed.
    const framing = message.chunkedEncoding ? "chunked" : contentLength(fields);
    const firstChunk = framing === "chunked" ? Number.parseInt(String(next), 16) || 0 : 0;
    const length = framing !== "chunked" ? framing : isEnding ? firstChunk : undefined;
    const body = framing === undefined && !status ? undefined : describe(fields, length);
    const choice = choose(
      message,
      config,
      body,
      framing === undefined ? [] : available,
      paceOf(length, firstChunk, isEnding),
    );
    if (!choice || framing === undefined) return false;
    const head = formatHead(startLine, editLines(lines, choice.edits));
    const { encoder, count } = choice;
    announce(message, bytes, {
      encoder,
      count,
      head,
      framing: new BodyFraming(framing),
      idleTimeout: config.idleTimeout,
    });
    return true;
  });
}

/** A policy that throws fails this one message. */
function choose(
  message: OutgoingMessage,
  config: Http1Config,
  body: Body | undefined,
  available: readonly Coding[],
  pace: Pace,
): { encoder: BodyCompressor; count: Count; edits: FieldEdits } | undefined {
  if (!body || message.destroyed) return undefined;
  try {
    const { codings, encoder } = chooseTransferCodings(config, body, available, pace) ?? {};
    if (!codings || !encoder) return undefined;
    const edits = { "Content-Length": undefined, "Transfer-Encoding": formatTransferEncoding(codings) };
    return { encoder, edits, count: startTransfer(message, codings, config.traffic?.sent) };
  } catch (error) {
    message.destroy(error as Error);
    // A response has no listener for its error, and a bug in a policy must not go unnoticed.
    if (body.response) process.emitWarning(error as Error);
    return undefined;
  }
}

function paceOf(length: number | undefined, firstChunk: number, isEnding: boolean): Pace {
  if (length === undefined) return firstChunk < LARGE_WRITE ? "trickle" : "bulk";
  return isEnding && length <= SLICE_LENGTH ? "whole" : "bulk";
}

function announce(message: OutgoingMessage, plainHead: Uint8Array, announcement: Announcement): void {
  const { encoder, framing } = announcement;
  const onSocket = (socket: NonNullable<OutgoingMessage["socket"]>): void => {
    if (socket.destroyed) encoder.dispose();
    else SocketCompressor.of(socket).announce(plainHead, announcement);
    // Ahead of Node's own listener, which starts the next message on this socket.
    message.prependListener("finish", () => {
      if (!framing.ending)
        socket.destroy(new HopzipError("LENGTH_MISMATCH", "the body is shorter than its Content-Length"));
    });
  };
  const socket = socketOf(message);
  if (socket) onSocket(socket);
  else message.once("socket", onSocket).once("close", () => encoder.dispose());
  // Its turn may be far off.
  if (!message.socket && !socket?.destroyed) encoder.releaseMemory?.();
}

/**
 * Bun keeps a response's head in native code, and its body never passes the socket's Writable. So there the codings are
 * chosen in `writeHead`, and applied behind `write` and `end`. The price: `writeHead(200).end("ok")` is not known to be tiny.
 */
function compressBunResponse(
  response: ServerResponse,
  config: Http1Config,
  available: readonly Coding[],
  describe: DescribeBody,
): void {
  let wholeLength: number | undefined;
  const writes = new InterceptedWrites(response, ({ chunk, encoding, isEnd }) => {
    if (response.headersSent) return;
    if (isEnd) wholeLength = Buffer.byteLength(chunk, encoding);
    if (wholeLength !== undefined) noteLength(response, wholeLength);
    response.writeHead(response.statusCode);
  });
  interceptWriteHead(response, (status, send) => {
    const fields = { ...response.getHeaders(), ":status": status };
    const body = writes.isEmpty ? undefined : describe(fields, wholeLength);
    const choice = choose(response, config, body, available, wholeLength === undefined ? "trickle" : "bulk");
    if (choice) {
      applyEdits(headerStoreOf(response), choice.edits);
      writes.compress(choice.encoder, {
        statedLength: contentLength(fields),
        idleTimeout: config.idleTimeout,
        count: choice.count,
      });
    }
    send();
  });
}
