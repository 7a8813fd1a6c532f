// Fetches through the agent on both versions of HTTP, and prints whether each body came compressed, or the error.
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { attach } from "hopzip/node";
import { createAgent } from "hopzip/undici";

const page = "<p>Hello through the agent.</p>\n".repeat(1000);

async function isCompressed(module) {
  const dispatcher = createAgent({ h2c: module === http2 });
  const server = attach(module.createServer((_request, response) => response.end(page)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const responding = fetch(`http://127.0.0.1:${server.address().port}`, { dispatcher });
  const [socket] = await once(server, "connection");
  const result = (await (await responding).text()) === page && socket.bytesWritten < page.length / 10;
  await dispatcher.close();
  server.close();
  return result;
}

try {
  console.log(await isCompressed(http), await isCompressed(http2));
} catch (error) {
  console.log(`${error.code}: ${error.message}`, error.cause ?? "");
}
