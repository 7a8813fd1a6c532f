// A gRPC server and its client. It makes 500 unary calls, and prints what they took on the wire.
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { attach, wrapCredentials } from "hopzip/grpc";
import { orders } from "./orders.js";

const { Orders } = grpc.loadPackageDefinition(
  loadSync(fileURLToPath(new URL("orders.proto", import.meta.url))),
);

const server = attach(new grpc.Server(), { share: true });
server.addService(Orders.service, {
  price: ({ request }, answer) => answer(null, { cents: JSON.parse(request.json).length * 250 }),
});
const port = await promisify(server.bindAsync).call(
  server,
  "127.0.0.1:0",
  grpc.ServerCredentials.createInsecure(),
);

let link;
const options = { share: true, onLink: (opened) => (link = opened) };
const credentials = wrapCredentials(grpc.credentials.createInsecure(), options);
const client = new Orders(`127.0.0.1:${port}`, credentials, { "grpc.enable_http_proxy": 0 });

const price = promisify(client.price).bind(client);
for (let at = 0; at < orders.length; at += 4) await price({ json: JSON.stringify(orders.slice(at, at + 4)) });
console.log(`${link.sent.bodyBytes} bytes of requests, sent as ${link.sent.codedBytes}`);

client.close();
server.forceShutdown();
