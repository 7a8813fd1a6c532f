// An ordinary gRPC server and client, and the pair of proxies that goes between them.
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { createProxy } from "hopzip/node";

const definition = loadSync(fileURLToPath(new URL("logs.proto", import.meta.url)), { defaults: true });
export const { Logs } = grpc.loadPackageDefinition(definition).example;

export const logService = {
  put: ({ request }, answer) => answer(null, { length: request.text.length }),
  ship(call) {
    call.on("data", ({ text }) => call.write({ length: text.length }));
    call.on("end", () => call.end());
  },
};

export async function startServer(service = logService) {
  const server = new grpc.Server();
  server.addService(Logs.service, service);
  const port = await promisify(server.bindAsync).call(
    server,
    "127.0.0.1:0",
    grpc.ServerCredentials.createInsecure(),
  );
  return { port, close: () => server.forceShutdown() };
}

export function createClient(port, options = {}) {
  const direct = { "grpc.enable_http_proxy": 0 };
  return new Logs(`127.0.0.1:${port}`, grpc.credentials.createInsecure(), { ...direct, ...options });
}

/** The same as `hopzip proxy --listen 127.0.0.1:0 --to h2c://127.0.0.1:PORT`. */
export async function startProxy(port) {
  const proxy = createProxy({ to: `h2c://127.0.0.1:${port}` });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  return { port: proxy.address().port, close: () => proxy.close() };
}
