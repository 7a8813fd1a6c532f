// A Connect-RPC server and its client. It makes 500 unary calls, and prints what they took on the wire.
import { once } from "node:events";
import { createServer } from "node:http2";
import net from "node:net";
import { fileURLToPath } from "node:url";
import { createFileRegistry, fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import { createClient } from "@connectrpc/connect";
import { connectNodeAdapter, createConnectTransport } from "@connectrpc/connect-node";
import { loadSync } from "@grpc/proto-loader";
import { attach, linkOf, wrapSocket } from "hopzip/node";
import { orders } from "./orders.js";

// In place of the code that `buf generate` would write.
const [file] = loadSync(fileURLToPath(new URL("orders.proto", import.meta.url))).Order.fileDescriptorProtos;
const Orders = createFileRegistry(fromBinary(FileDescriptorProtoSchema, file), () => {}).getService("Orders");

const routes = (router) =>
  router.service(Orders, { price: ({ json }) => ({ cents: JSON.parse(json).length * 250 }) });
const server = attach(createServer(connectNodeAdapter({ routes })), { share: true });
await once(server.listen(0, "127.0.0.1"), "listening");
const { address: host, port } = server.address();
const baseUrl = `http://${host}:${port}`;

const createConnection = () => wrapSocket(net.connect(port, host), { role: "client", share: true });
const transport = createConnectTransport({ baseUrl, httpVersion: "2", nodeOptions: { createConnection } });
const client = createClient(Orders, transport);

const opened = once(server, "session");
for (let at = 0; at < orders.length; at += 4)
  await client.price({ json: JSON.stringify(orders.slice(at, at + 4)) });
const [session] = await opened;
const { bodyBytes, codedBytes } = linkOf(session).received;
console.log(`${bodyBytes} bytes of requests, sent as ${codedBytes}`);

session.close();
server.close();
