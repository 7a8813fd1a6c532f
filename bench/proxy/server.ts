// A proxy under test, in a process of its own.
import http from "node:http";
import { createProxy, type ProxyOptions } from "../../src/node.js";
import { serveOrders } from "../http2/orders.js";

export interface ProxyOrder extends ProxyOptions {
  readonly to: string;
  readonly isBarePipe?: boolean;
}

/** The least that a proxy on node:http can do: no header is looked at, and nothing is timed, limited or retried. */
function createBarePipe({ hostname, port }: URL): http.Server {
  const agent = new http.Agent({ keepAlive: true, maxFreeSockets: Infinity });
  return http.createServer((request, response) => {
    const { method, url: path, headers } = request;
    const outgoing = http.request({ hostname, port, agent, method, path, headers }, (incoming) => {
      incoming.pipe(response.writeHead(incoming.statusCode ?? 502, incoming.headers));
    });
    request.pipe(outgoing).on("error", () => response.destroy());
  });
}

serveOrders(({ isBarePipe, ...options }: ProxyOrder) =>
  isBarePipe ? createBarePipe(new URL(options.to)) : createProxy(options),
);
