// Replaces the methods through which a response's headers and trailers leave. Node has no event before either, and
// they can be changed only then. All these methods are public, so there is nothing to probe.
import type { OutgoingHttpHeader, ServerResponse } from "node:http";
import type {
  OutgoingHttpHeaders,
  ServerHttp2Stream,
  ServerStreamFileResponseOptions,
  ServerStreamResponseOptions,
} from "node:http2";
import type { FieldStore } from "../../http/fields.js";
import { type GivenHead, groupLines, linesOf } from "../../http/lines.js";
import { replaceMethod } from "./methods.js";

/** It must call `send`. `isBare` says that the status was the only argument, as when Node writes the head itself. */
export type HeadHandler = (status: number, send: () => void, isBare: boolean) => void;

/** Calls `onHead` for the first head, with the headers among `writeHead`'s arguments set on the response. */
export function interceptWriteHead(response: ServerResponse, onHead: HeadHandler): void {
  const { writeHead } = response;
  let isDue = true;
  replaceMethod(response, "writeHead", (...args: unknown[]) => {
    const [code, reason] = args;
    const status = Number(code) | 0;
    const hasReason = typeof reason === "string";
    const given = (hasReason ? args[2] : (args[2] ?? reason)) as GivenHead | undefined;
    const isMalformed = Array.isArray(given) && given.length % 2 === 1 && !Array.isArray(given[0]);
    // Node has its own errors for these.
    if (!isDue || response.headersSent || status < 100 || status > 999 || isMalformed)
      return Reflect.apply(writeHead, response, args);

    // If node:http has no headers yet, it sends the given ones line for line, and forgets them if it refuses one.
    const isWholeHead = given && !("stream" in response) && response.getHeaderNames().length === 0;
    const forget = (): void => {
      if (isWholeHead && !response.headersSent)
        for (const name of response.getHeaderNames()) response.removeHeader(name);
    };
    try {
      const lines = !given
        ? []
        : isWholeHead || Array.isArray(given)
          ? groupLines(given).values()
          : linesOf(given);
      for (const [name, value] of lines) if (name) response.setHeader(name, value as OutgoingHttpHeader);
    } catch {
      // Node refuses it too, in its own way.
      try {
        return Reflect.apply(writeHead, response, args);
      } finally {
        forget();
      }
    }
    // Before the call, so that a filter that throws does not also fail the error page.
    isDue = false;
    try {
      const send = () => Reflect.apply(writeHead, response, hasReason ? [code, reason] : [code]);
      onHead(status, send, args.length === 1);
    } catch (error) {
      forget();
      throw error;
    }
    return response;
  });
}

export function headerStoreOf(response: ServerResponse): FieldStore {
  return {
    set: (name, value) => response.setHeader(name, value),
    delete: (name) => response.removeHeader(name),
  };
}

/** For a caller that only needs the status. It leaves the arguments alone. */
export function afterWriteHead(response: ServerResponse, listener: () => void): void {
  const { writeHead } = response;
  replaceMethod(response, "writeHead", (...args: unknown[]) => {
    Reflect.apply(writeHead, response, args);
    listener();
    return response;
  });
}

/** Fills the returned object with the headers that are removed from now on, by lower-case name. */
export function recordRemovedHeaders(response: ServerResponse): OutgoingHttpHeaders {
  const removed: OutgoingHttpHeaders = Object.create(null);
  const { removeHeader } = response;
  replaceMethod(response, "removeHeader", (name) => {
    if (response.hasHeader(name)) removed[name.toLowerCase()] = response.getHeader(name);
    removeHeader.call(response, name);
  });
  return removed;
}

type Trailers = Parameters<ServerResponse["addTrailers"]>[0];

/** Returns the function that drops these trailers from a response of node:http, also if they were added before. */
export function interceptTrailers(response: ServerResponse): (names: readonly string[]) => void {
  const { addTrailers } = response;
  let given: Trailers | undefined;
  let dropped: readonly string[] | undefined;
  // Each call replaces all trailers.
  const add = (trailers: Trailers): void => {
    const kept =
      dropped && linesOf(trailers as GivenHead).filter(([name]) => !dropped?.includes(name.toLowerCase()));
    addTrailers.call(response, (kept as Trailers) ?? trailers);
    given = trailers;
  };
  response.addTrailers = add;
  return (names) => {
    dropped = names;
    if (given) add(given);
  };
}

export function dropStreamTrailers(stream: ServerHttp2Stream, names: readonly string[]): void {
  const { sendTrailers } = stream;
  replaceMethod(stream, "sendTrailers", (trailers) => {
    const stale = Object.keys(trailers ?? {}).filter((name) => names.includes(name.toLowerCase()));
    const kept = stale.length > 0 ? { ...trailers } : trailers;
    for (const name of stale) delete kept[name];
    sendTrailers.call(stream, kept);
  });
}

export interface StreamResponders {
  respond(headers?: OutgoingHttpHeaders, options?: ServerStreamResponseOptions): void;
  respondWithFile(
    path: string,
    headers?: OutgoingHttpHeaders,
    options?: ServerStreamFileResponseOptions,
  ): void;
  respondWithFD(
    file: number | { fd: number },
    headers?: OutgoingHttpHeaders,
    options?: ServerStreamFileResponseOptions,
  ): void;
}

/** Replaces the three ways to send a head, and returns Node's own. They get the calls that they must refuse. */
export function interceptResponders(stream: ServerHttp2Stream, ours: StreamResponders): StreamResponders {
  const own = {} as StreamResponders;
  for (const name of ["respond", "respondWithFile", "respondWithFD"] as const) {
    own[name] = (stream[name] as () => void).bind(stream);
    replaceMethod(stream, name, (...args: unknown[]) => {
      const [headers, options] = args.slice(name === "respond" ? 0 : 1);
      const isRefused =
        stream.headersSent ||
        stream.closed ||
        stream.destroyed ||
        ![headers, options].every(isObjectOrAbsent);
      Reflect.apply((isRefused ? own : ours)[name], ours, args);
    });
  }
  return own;
}

function isObjectOrAbsent(value: unknown): boolean {
  return value === undefined || (typeof value === "object" && value !== null);
}

/**
 * Express gives each response another prototype. From then on Node 20's V8 builds a new hidden class for every property
 * that is added, and our hooks would cost more than the compression. Deleting a property makes it use a table instead.
 */
export function prepareForHooks(response: ServerResponse): void {
  if (
    Object.getPrototypeOf(response) === response.constructor?.prototype ||
    !Object.hasOwn(response, "sendDate")
  )
    return;
  const { sendDate } = response;
  Reflect.deleteProperty(response, "sendDate");
  response.sendDate = sendDate;
}
