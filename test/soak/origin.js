// The upstream. It checks each request's body, and answers with the body that the request's `plan` field asks for.
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { attach } from "hopzip/node";
import { checkBody, lengthField, quitQuietly, sendBody } from "./bodies.js";
import { count, reportFault } from "./probe.js";

function serve(fields, source, respond) {
  // A request with no plan is left unread and unanswered, as by a handler that is busy.
  if (!fields.plan) return;
  const plan = JSON.parse(fields.plan);
  if (plan.drains) return source.resume();
  const answer = () => {
    const sink = respond(lengthField(plan.down));
    if (!sink) return;
    sendBody(sink, plan.down, () => {
      count("injected: responses abandoned by the origin");
      if (plan.quitsBy === "error") sink.destroy(new Error("abandoned"));
      else quitQuietly(sink, plan);
    });
  };
  if (!plan.up) return answer(source.resume());
  checkBody(source, plan.up, ({ ending, defect, received }) => {
    count(`request bodies: ${ending}`);
    if (defect) reportFault(`a ${defect} request body ended cleanly, at ${received} bytes: ${fields.plan}`);
    if (ending === "clean") answer();
    else source.destroy(new Error("the request broke off"));
  });
}

const policy = ({ request }) => (request?.layers ? { codings: request.layers.split(",") } : undefined);
// The idle timer would free a forgotten encoder, and so hide it.
const options = { policy, share: true, idleTimeout: Infinity, ...JSON.parse(process.argv[2]) };

const h2 = http2.createServer().on("stream", (stream, fields) => {
  stream.on("error", () => {});
  serve(fields, stream, (head) => {
    if (stream.closed || stream.destroyed) return undefined;
    stream.respond(head);
    return stream;
  });
});
const h1 = http.createServer({ keepAliveTimeout: 0 }, (request, response) => {
  request.on("error", () => {});
  serve(request.headers, request, (head) => response.writeHead(200, head));
});

await Promise.all(
  [h2, h1].map((server) => once(attach(server, options).listen(0, "127.0.0.1"), "listening")),
);
console.log(JSON.stringify({ h2: h2.address().port, h1: h1.address().port }));
