// Plain grpc-js is the oracle for hopzip/grpc: both ends of each call must see what they see without hopzip.
// docs/clients.md has the one difference.
import net from "node:net";
import { setImmediate } from "node:timers/promises";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import * as hopzip from "../../../dist/src/grpc/index.js";
import { latch, listenDuringRun, Oracle } from "../../adapters/oracle.js";
import { text } from "../../support/servers.js";
import { certificate } from "../../support/tls.js";

const TEXT = text(400_000);
const STOCK = { attach: (server) => server, wrapCredentials: (credentials) => credentials };
const HELD = {
  kind: "bidi",
  requests: [400],
  responses: [400],
  serverReader: "for await",
  clientReader: "events",
  ending: "hold",
};

const same = (bytes) => bytes;
const method = (name, requestStream, responseStream) => ({
  path: `/oracle.Calls/${name}`,
  requestStream,
  responseStream,
  requestSerialize: same,
  requestDeserialize: same,
  responseSerialize: same,
  responseDeserialize: same,
});
const SERVICE = {
  unary: method("unary", false, false),
  clientStream: method("clientStream", true, false),
  serverStream: method("serverStream", false, true),
  bidi: method("bidi", true, true),
};
const Client = grpc.makeGenericClientConstructor(SERVICE, "Calls");

export const oracle = new Oracle("gRPC", {
  "forced shutdown on TLS"({ stock }, { isSecure, hopzipAt, ending }) {
    if (
      !isSecure ||
      hopzipAt !== "both" ||
      !ending.startsWith("force") ||
      stock.details !== "Connection dropped"
    )
      return;
    const code = grpc.status.CANCELLED;
    return { stock: { ...stock, code, details: "Call cancelled", reading: `error ${code}` } };
  },
});

export function compare(program, library = hopzip) {
  const { hopzipAt } = program;
  const ours = {
    attach: (hopzipAt === "client" ? STOCK : library).attach,
    wrapCredentials: (hopzipAt === "server" ? STOCK : library).wrapCredentials,
  };
  return oracle.compare(
    program,
    (afterwards) => play(program, STOCK, afterwards),
    (afterwards) => play(program, ours, afterwards),
  );
}

function credentialsFor(isSecure) {
  if (!isSecure) return [grpc.ServerCredentials.createInsecure(), grpc.credentials.createInsecure()];
  const [cert, key] = [certificate().cert, certificate().key].map((pem) => Buffer.from(pem));
  return [
    grpc.ServerCredentials.createSsl(null, [{ cert_chain: cert, private_key: key }]),
    grpc.credentials.createSsl(cert),
  ];
}

async function play(program, { attach, wrapCredentials }, afterwards) {
  const { options, channel, ending } = program;
  const scenes = [...program.calls, HELD].map((plan, index) => new Scene(plan, index));
  const server = attach(new grpc.Server(channel), options);
  const serve = (call, answer) => scenes[call.metadata.get("index")[0]].serve(call, answer);
  server.addService(SERVICE, Object.fromEntries(Object.keys(SERVICE).map((name) => [name, serve])));
  const [serverCredentials, credentials] = credentialsFor(program.isSecure);
  let port = await promisify(server.bindAsync).call(server, "127.0.0.1:0", serverCredentials);
  afterwards(() => server.forceShutdown());
  const relay = ending.startsWith("cut") ? relayTo(port) : undefined;
  if (relay) port = await listenDuringRun(relay, afterwards);
  const client = new Client(`127.0.0.1:${port}`, wrapCredentials(credentials, options), {
    ...channel,
    "grpc.enable_http_proxy": 0,
    "grpc.ssl_target_name_override": "localhost",
    "grpc.use_local_subchannel_pool": 1,
  });
  afterwards(() => client.close());

  const held = scenes.at(-1);
  if (program.isConcurrent) await Promise.all(scenes.slice(0, -1).map((scene) => scene.call(client)));
  else for (const scene of scenes.slice(0, -1)) await scene.call(client);
  if (ending !== "close") {
    const done = held.call(client);
    await held.quiet;
    if (relay) relay.emit("cut");
    else if (ending.startsWith("force")) server.forceShutdown();
    else await Promise.all([promisify(server.tryShutdown).call(server), held.release()]);
    await done;
  }
  return Object.assign({}, ...scenes.map((scene) => scene.report()));
}

/** Passes bytes on until it gets the event "cut". */
function relayTo(port) {
  const relay = net.createServer((near) => {
    const far = net.connect(port, "127.0.0.1");
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from
        .setNoDelay()
        .on("error", () => {})
        .on("close", () => to.destroy())
        .pipe(to);
      relay.once("cut", () => from.unpipe(to).resume().end());
    }
  });
  return relay;
}

const describe = (message) => (message.equals(TEXT.subarray(0, message.length)) ? message.length : "damaged");
const metadataOf = (fields) => grpc.Metadata.fromHttp2Headers(fields);

/** Reads a stream's messages in the given manner. Resolves to how the stream ended. */
async function read(stream, manner, onMessage) {
  if (manner === "events") {
    return new Promise((resolve) => {
      stream.on("data", onMessage).on("error", ({ code }) => resolve(`error ${code}`));
      stream.on("end", () => resolve("end")).on("close", () => resolve("close"));
    });
  }
  try {
    // Without the option, the end of one direction would destroy the other.
    for await (const message of stream.iterator({ destroyOnReturn: false })) {
      onMessage(message);
      if (manner === "slow") await setImmediate();
    }
    return "end";
  } catch ({ code }) {
    return `error ${code}`;
  }
}

/** Both ends of one call. An end that breaks the call off first waits until all is quiet, unless the race is the point. */
class Scene {
  client = { messages: [] };
  server = { messages: [] };
  #hasRequests = latch();
  #hasResponses = latch();
  #isServed = latch();
  quiet = Promise.all([this.#hasRequests, this.#hasResponses]);

  constructor(plan, index) {
    Object.assign(this, { plan, index, shape: SERVICE[plan.kind] });
  }

  report() {
    const { ending } = this.plan;
    const only = (end, ...names) => Object.fromEntries(names.map((name) => [name, end[name]]));
    const hasDamage = [...this.client.messages, ...this.server.messages].includes("damaged");
    let { client, server } = this;
    // How many messages cross before such an ending is a race.
    if (ending === "early error") server = { hasDamage };
    if (ending === "cancel at once") [client, server] = [only(client, "code"), { hasDamage }];
    if (ending === "cancel in a write") server = { ...server, messages: hasDamage };
    return { [`${this.index}: the client`]: client, [`${this.index}: the server`]: server };
  }

  async serve(call, answer) {
    const { plan, server, shape } = this;
    const over = new Promise((resolve) => call.once("cancelled", resolve));
    server.token = call.metadata.get("authorization")[0];
    if (plan.sendsMetadata) call.sendMetadata(metadataOf({ "x-head": "1" }));
    const finish = (isFailure) => {
      const metadata = metadataOf({ "x-tail": "2" });
      const error = isFailure ? { code: grpc.status.NOT_FOUND, details: "no such log", metadata } : null;
      if (!shape.responseStream) answer(error, TEXT.subarray(0, plan.responses[0]), metadata);
      else if (error) call.emit("error", error);
      else call.end(metadata);
    };
    const onMessage = (message) => {
      if (server.messages.push(describe(message)) === plan.requests.length) this.#hasRequests.open();
    };
    if (plan.requests.length === 0) this.#hasRequests.open();
    if (!shape.requestStream) onMessage(call.request);
    const reading = shape.requestStream ? read(call, plan.serverReader, onMessage) : undefined;
    if (plan.ending === "early error") {
      finish(true);
    } else {
      if (shape.responseStream) for (const size of plan.responses) call.write(TEXT.subarray(0, size));
      server.reading = await reading;
      if (plan.ending === "error") await this.quiet;
      if (!plan.ending.startsWith("cancel") && !call.cancelled) finish(plan.ending === "error");
    }
    if (plan.ending.startsWith("cancel")) await over;
    this.#isServed.open();
  }

  async call(client) {
    const { plan, shape, client: seen } = this;
    const fields = { index: String(this.index), ...(plan.hasToken && { authorization: "Bearer token" }) };
    const requests = plan.requests.map((size) => TEXT.subarray(0, size));
    const onMessage = (message) => {
      if (seen.messages.push(describe(message)) === plan.responses.length) this.#hasResponses.open();
    };
    const answered = latch();
    const onAnswer = (error, message) => answered.open(error ? `error ${error.code}` : onMessage(message));
    const call = client[plan.kind](
      ...(shape.requestStream ? [] : requests),
      metadataOf(fields),
      ...(shape.responseStream ? [] : [onAnswer]),
    );
    const status = new Promise((resolve) => call.on("error", () => {}).once("status", resolve));
    const head = new Promise((resolve) => call.once("metadata", resolve)).then((metadata) => {
      seen.head = metadata.get("x-head")[0];
    });
    if (!shape.responseStream || plan.responses.length === 0) {
      this.#hasResponses.open(plan.sendsMetadata ? head : undefined);
    }
    const reading = shape.responseStream ? read(call, plan.clientReader, onMessage) : answered;
    if (shape.requestStream) for (const request of requests) call.write(request);
    this.release = () => call.end();
    if (plan.ending.startsWith("cancel")) {
      if (plan.ending !== "cancel at once") await this.quiet;
      if (plan.ending === "cancel in a write" && shape.requestStream) call.write(TEXT);
      if (plan.ending === "cancel in a write") await setImmediate();
      call.cancel();
    } else if (shape.requestStream && plan.ending !== "hold") {
      call.end();
    }
    const { code, details, metadata } = await status;
    Object.assign(seen, { code, details, tail: metadata.get("x-tail")[0], reading: await reading });
    if (plan.ending !== "cancel at once") await this.#isServed;
  }
}
