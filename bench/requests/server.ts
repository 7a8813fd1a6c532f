// The server under test, in a process of its own so that its CPU time can be told from the client's.
import { serveOrders } from "../http2/orders.js";
import { messageServer, type Setup } from "./replay.js";

serveOrders(({ messages, setup }: { messages: Uint8Array[]; setup: Setup }) =>
  messageServer(messages, setup),
);
