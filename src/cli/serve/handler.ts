import { once } from "node:events";
import { type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse, STATUS_CODES } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import { withoutQuery } from "../../push/asset-key.js";
import { pushAssets } from "../../push/server.js";
import { failure, reportError } from "../terminal.js";
import { answerFor, type FileAnswer } from "./file-answer.js";
import type { Folder } from "./folder.js";
import { assetsFor, type PushRule } from "./pushes.js";
import { cutWhenStalled } from "./stalls.js";
import type { StaticFile } from "./static-file.js";

type Request = IncomingMessage | Http2ServerRequest;
/** Both kinds of response have all that is used here, but their overloads do not unite. */
type Response = ServerResponse & Partial<Pick<Http2ServerResponse, "stream">>;

/** What is served, and how. */
interface Site {
  readonly folder: Folder;
  readonly rules: readonly PushRule[];
  readonly sendTimeout: number;
}

function isGone(response: Response): boolean {
  return response.stream ? response.stream.closed : response.destroyed;
}

function refuse(response: Response, status: number, headers: OutgoingHttpHeaders = {}): void {
  if (isGone(response)) return;
  for (const name of response.getHeaderNames()) response.removeHeader(name);
  const body = `${status} ${STATUS_CODES[status]}\n`;
  const own = { "content-type": "text/plain; charset=utf-8", "content-length": body.length };
  response.writeHead(status, { ...headers, ...own }).end(body);
}

function fail(request: Request, response: Response, error: unknown): void {
  if (isGone(response)) return;
  const { name, code } = error as NodeJS.ErrnoException;
  const status = name === "URIError" ? 400 : code === "EACCES" ? 403 : 500;
  if (status === 500) reportError(failure(`cannot serve ${request.url}`, error));
  if (response.headersSent) response.destroy(failure("the body broke off", error));
  else refuse(response, status);
}

function roomOrClose(response: Response): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      response.off("drain", done).off("close", done);
      resolve();
    };
    response.on("drain", done).on("close", done);
  });
}

async function sendBody(
  response: Response,
  file: StaticFile,
  body: FileAnswer["body"],
  timeout: number,
): Promise<void> {
  const moved = cutWhenStalled(response.stream ?? response, timeout);
  for (const part of body) {
    for await (const chunk of typeof part === "string" ? [part] : file.read(part)) {
      if (isGone(response)) return;
      moved();
      if (!response.write(chunk)) await roomOrClose(response);
    }
  }
  response.end();
}

async function sendFile(
  site: Site,
  path: string,
  file: StaticFile,
  request: Request,
  response: Response,
): Promise<void> {
  const { method = "", headers } = request;
  const answer = answerFor(method, headers, file);
  if (answer.status >= 400) return refuse(response, answer.status, answer.headers);
  if (method === "GET" && site.rules.length > 0) {
    pushAssets(response, headers, await assetsFor(site.folder, site.rules, { path, headers, file }), {
      onError: (error, asset) => reportError(failure(`cannot push ${asset.path}`, error)),
      onStream: (stream) => cutWhenStalled(stream, site.sendTimeout),
    });
  }
  if (isGone(response)) return;
  response.writeHead(answer.status, answer.headers);
  if (method === "HEAD" || answer.status === 304) response.end();
  else await sendBody(response, file, answer.body, site.sendTimeout);
}

async function handle(site: Site, request: Request, response: Response): Promise<void> {
  // A pipelined request waits for its turn before it opens a file: until then it is not told if the client leaves.
  if (!response.stream && !response.socket) await once(response, "socket");
  const { method } = request;
  if (method !== "GET" && method !== "HEAD") return refuse(response, 405, { allow: "GET, HEAD" });
  // An HTTP/1.1 server must take the absolute form too (RFC 9112 section 3.2.2).
  const target = (request.url ?? "").replace(/^https?:\/\/[^/?]*\/?/i, "/");
  if (!target.startsWith("/")) return refuse(response, 400);
  const path = withoutQuery(target);
  const file = await site.folder.find(path);
  if (file === undefined) return refuse(response, 404);
  if (file === "folder") {
    // Relative to its last part, so that no spelling of the path can lead to another host.
    const name = encodeURIComponent(decodeURIComponent(path.slice(path.lastIndexOf("/") + 1)));
    return refuse(response, 301, { location: `./${name}/${target.slice(path.length)}` });
  }
  await sendFile(site, path, file, request, response).finally(() => file.close());
}

/** A request handler for a folder's files, for node:http and for node:http2. */
export function fileHandler(folder: Folder, rules: readonly PushRule[], sendTimeout: number) {
  return (request: Request, either: ServerResponse | Http2ServerResponse): void => {
    const response = either as Response;
    handle({ folder, rules, sendTimeout }, request, response).catch((error) =>
      fail(request, response, error),
    );
  };
}
