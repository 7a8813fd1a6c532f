import { createServer } from "node:http2";
import { Client, credentials, Server } from "@grpc/grpc-js";
import * as grpc from "hopzip/grpc";
import { attach, connect } from "hopzip/node";
import * as push from "hopzip/push";
import { createAgent } from "hopzip/undici";
import { request } from "undici";

attach(createServer(), { level: 1 });
connect("http://localhost").request({ ":path": "/" });
// @ts-expect-error: so this is not `any`.
attach(createServer(), { level: "fast" });
// @ts-expect-error: nor is this.
push.missing;

const dispatcher = createAgent({ connections: 2, h2c: true, level: 1, idleTimeout: 1000 });
request("http://localhost", { dispatcher });
// @ts-expect-error: undici's options keep their types.
createAgent({ connections: "many" });

grpc.attach(new Server(), { level: 1 }).forceShutdown();
new Client("localhost:1", grpc.wrapCredentials(credentials.createInsecure(), { level: 1 }));
// @ts-expect-error: it is for the server of gRPC.
grpc.attach(createServer());
