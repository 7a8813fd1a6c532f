// A real browser as the client of each way to send a Content-Encoding.
import http from "node:http";
import { getRequestListener } from "@hono/node-server";
import express from "express";
import { withCompression } from "hopzip/fetch";
import { attach, compression } from "hopzip/node";
import { expect, inject, it } from "vitest";
import { describeWith } from "../support/needs.js";
import { listen } from "../support/servers.js";
import { chromium } from "./hosts/index.js";
import { PAGE, TEXT } from "./suite/support.js";

const BODIES = { "/page": PAGE, "/large": TEXT.repeat(5) };
const FIELDS = {
  "content-type": "text/plain",
  "access-control-allow-origin": "*",
  "access-control-expose-headers": "*",
};

/** The event stream never ends, so its event arrives only if it is flushed. */
function respond({ url }, response) {
  response.setHeaders(new Map(Object.entries(FIELDS)));
  if (url === "/events") response.setHeader("content-type", "text/event-stream").write("data: first\n\n");
  else if (url === "/endless") response.write(PAGE);
  else response.end(BODIES[url]);
}

function handle({ url }) {
  const { pathname } = new URL(url);
  const endless = (text) =>
    new ReadableStream({ start: (controller) => controller.enqueue(Buffer.from(text)) });
  if (pathname !== "/events") return new Response(BODIES[pathname] ?? endless(PAGE), { headers: FIELDS });
  return new Response(endless("data: first\n\n"), {
    headers: { ...FIELDS, "content-type": "text/event-stream" },
  });
}

describeWith(chromium.needs, "Chromium", () => {
  it("gets brotli from every server, and live events", async () => {
    const servers = [
      http.createServer(express().use(compression()).use(respond)),
      attach(http.createServer(respond), { contentEncoding: true }),
      http.createServer(getRequestListener(withCompression(handle), { overrideGlobalObjects: false })),
    ];
    const origins = await Promise.all(
      servers.map(async (server) => `http://127.0.0.1:${await listen(server)}`),
    );
    const lengths = { "/page": PAGE.length, "/large": BODIES["/large"].length, "/endless": PAGE.length };
    const seen = await chromium.run(inject("project").folder, "programs/visit.js", { origins, lengths });
    const expected = [["br", PAGE], ["br", BODIES["/large"]], ["br", PAGE], "first"];
    expect(seen).toEqual(servers.map(() => expected));
  });
});
