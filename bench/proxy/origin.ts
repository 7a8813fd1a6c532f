// A stock origin for both versions of HTTP. The path `/N` gets the Nth piece of a file, so that bodies differ.
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import type { AddressInfo, Server } from "node:net";

export const BODY_LENGTH = 3000;

export type Version = "HTTP/1.1" | "HTTP/2";

export interface Origin {
  readonly bodies: readonly Buffer[];
  readonly ports: Readonly<Record<Version, number>>;
  close(): void;
}

export async function listen(server: Server): Promise<number> {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

export async function startOrigin(file: Buffer): Promise<Origin> {
  const bodies = Array.from({ length: Math.max(1, Math.floor(file.length / BODY_LENGTH)) }, (_, index) =>
    file.subarray(index * BODY_LENGTH, (index + 1) * BODY_LENGTH),
  );
  const bodyAt = (path = ""): Buffer => bodies[Number(path.slice(1))] as Buffer;
  const headersFor = ({ length }: Buffer): http.OutgoingHttpHeaders => ({
    server: "origin",
    "content-type": "application/json",
    "content-length": length,
    "cache-control": "no-cache",
  });
  const http1 = http.createServer({ keepAliveTimeout: 60_000 }, ({ url }, response) => {
    response.writeHead(200, headersFor(bodyAt(url))).end(bodyAt(url));
  });
  const h2 = http2.createServer().on("stream", (stream: http2.ServerHttp2Stream, { ":path": path }) => {
    stream.on("error", () => {}).respond(headersFor(bodyAt(path)));
    stream.end(bodyAt(path));
  });
  return {
    bodies,
    ports: { "HTTP/1.1": await listen(http1), "HTTP/2": await listen(h2) },
    close() {
      http1.close();
      h2.close();
    },
  };
}
