// The middleware alone, in the shape of the `compression` package. It loads neither the hop nor the proxy.

// biome-ignore lint/suspicious/noTsIgnore: it is for users' projects, where there may or may not be an error
/** @ts-ignore Without Express's types, these are untyped. */
import type { Request, Response } from "express";
import { lendNodeBuiltins } from "./node/builtins.js";
import { compression as middleware, type CompressionOptions as Options } from "./node/content/compression.js";

// As in @types/compression, a filter gets Express's request and response.
export type CompressionFilter = (request: Request, response: Response) => boolean;
export interface CompressionOptions extends Options<Request, Response> {}

/** Compresses responses, as the `compression` package does. */
const compression = middleware as ((options?: CompressionOptions) => ReturnType<typeof middleware>) &
  typeof middleware;

declare namespace compression {
  export type { CompressionFilter, CompressionOptions };
}

/** The default filter: whether the response has a Content-Type that is known to compress. */
export const filter = compression.filter;

export default compression;

lendNodeBuiltins();
