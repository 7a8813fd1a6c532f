// What programs write against @types/compression, with only the specifier changed.
import express, { type Request, type Response } from "express";
import compression, { type CompressionFilter, type CompressionOptions, filter } from "hopzip/compression";

const unlessAsked: CompressionFilter = (request, response) =>
  !request.get("x-no-compression") && filter(request, response);
const options: CompressionOptions = { threshold: "1kb", level: 6, memLevel: 8, filter: unlessAsked };
const sameOptions: compression.CompressionOptions = options;

express()
  .use(compression())
  .use(compression(sameOptions))
  .use(
    compression({
      filter: (request, response) => request.path !== "/" && compression.filter(request, response),
    }),
  )
  .use(compression({ filter: (request: Request, _response: Response) => request.secure }))
  .get("/", (_request, response) => response.flush());

// @ts-expect-error: so this is not `any`.
compression({ level: "fast" });
export const alone = compression({ filter: (request) => request.secure });

import { createServer } from "node:http";

createServer((q, r) => alone(q, r, () => {}));
