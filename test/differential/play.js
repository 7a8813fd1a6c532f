// Runs a program with both of its ends in this process, and gives what each end saw.
import { once } from "node:events";
import http2 from "node:http2";
import { setImmediate } from "node:timers/promises";
import { certificate } from "../support/tls.js";
import { Body } from "./bodies.js";
import { Diary } from "./diary.js";

const HANG_MS = 20_000;
const HINT = { ":status": 103, link: "</a.css>" };

const closing = (emitter) => new Promise((resolve) => emitter.on("error", () => {}).once("close", resolve));
/** Events have one order only for a reader that keeps up. When both directions flow at once, either may end first. */
export const isOrdered = (plan, uploadShape) =>
  ["data", "await"].includes(plan?.reader) && uploadShape !== "both at once";
/** A read that fails is in the diary. */
const ignore = () => {};
const headOf = (stream, event) => Promise.race([once(stream, event).catch(ignore), closing(stream)]);

/** `cast.attach(server)` and `cast.connect` say which ends have hopzip. */
export async function play(program, cast) {
  const stage = new Stage(program);
  const { secure, window, maxConcurrentStreams } = program;
  const settings = window === undefined ? {} : { initialWindowSize: window };
  const options = { settings: { ...settings, ...(maxConcurrentStreams && { maxConcurrentStreams }) } };
  const server = secure
    ? http2.createSecureServer({ ...certificate(), ...options })
    : http2.createServer(options);
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket));
  cast.attach(server);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `${secure ? "https" : "http"}://127.0.0.1:${server.address().port}`;
  const client = cast.connect(url, { settings, ...(secure && { ca: certificate().cert }) });
  let timer;
  const hang = new Promise((resolve) => {
    timer = setTimeout(resolve, cast.hangMs ?? HANG_MS, true);
  });
  try {
    const hangs = await Promise.race([stage.run(server, client), hang]);
    return { ...stage.summaries, connection: { hangs: hangs === true, errors: stage.sessionErrors } };
  } finally {
    clearTimeout(timer);
    client.destroy();
    server.close();
    for (const socket of sockets) socket.destroy();
  }
}

class Stage {
  sessionErrors = [];
  #program;
  /** By the name of a body, such as "0 request" or "1 push 2". */
  #bodies = new Map();
  #diaries = new Map();
  #closings = [];
  #requests = [];
  #unanswered;

  constructor(program) {
    this.#program = program;
    this.#unanswered = program.exchanges.length;
    for (const [name, plan] of bodiesOf(program)) this.#bodies.set(name, new Body(plan));
  }

  get summaries() {
    return Object.fromEntries([...this.#diaries].map(([name, diary]) => [name, diary.summary]));
  }

  async run(server, client) {
    const { api, isEager, exchanges, finale } = this.#program;
    const accepted = once(server, "session").then(([session]) => ({ session, closed: closing(session) }));
    const clientClosed = closing(client);
    server.on("sessionError", ({ code }) => this.sessionErrors.push(`server ${code}`));
    client.on("error", ({ code }) => this.sessionErrors.push(`client ${code}`));
    const serve = async (stream, request, response) => {
      await this.#serve(stream, request, response);
      if (--this.#unanswered > 0) return;
      if (finale === "server GOAWAY") (await accepted).session.close();
    };
    if (api === "core") server.on("stream", (stream, headers) => serve(stream, { headers }));
    else server.on("request", (request, response) => serve(request.stream, request, response));
    const pushHeads = [];
    client.on("stream", (stream, headers) => {
      this.#receive(stream, nameIn(headers));
      pushHeads.push(headOf(stream, "push"));
    });

    if (!isEager) await once(client, "remoteSettings");
    const streams = exchanges.map((_, index) => this.#ask(client, index));
    if (finale === "client GOAWAY") {
      await Promise.all(streams.map((stream) => headOf(stream, "response")));
      // nghttp2 fails a connection whose GOAWAY falls between a promise and its response.
      await Promise.all(pushHeads);
      client.close();
    }
    while (this.#closings.length > 0) await this.#closings.pop();
    const { session, closed } = await accepted;
    // Each end then has all that the other has sent, so that neither closes a socket with bytes unread.
    if (finale.endsWith("destroy")) for (const end of [client, session, client]) await ping(end);
    while (this.#closings.length > 0) await this.#closings.pop();
    if (finale === "server destroy") session.destroy();
    else client[finale === "client destroy" ? "destroy" : "close"]();
    await Promise.all([clientClosed, closed, ...this.#closings]);
    // A compatibility request has a buffer of its own, which a slow reader empties after the stream has closed.
    for (const request of this.#requests) {
      for (let turn = 0; turn < 100 && !request.readableEnded && !request.destroyed; turn++)
        await setImmediate();
    }
  }

  #ask(client, index) {
    const body = this.#bodies.get(`${index} request`);
    const headers = { ":path": `/${index}`, ":method": body ? "POST" : "GET", ...body?.headers };
    const stream = client.request(headers, body?.options);
    this.#receive(stream, `${index} response`);
    body?.write(stream);
    return stream;
  }

  #receive(stream, name) {
    const body = this.#bodies.get(name);
    body.read(stream, stream, this.#watch(stream, stream, name, isOrdered(body.plan))).catch(ignore);
  }

  #watch(stream, source, name, hasOrder) {
    this.#closings.push(closing(stream));
    this.#diaries.set(name, new Diary(source, hasOrder));
    return this.#diaries.get(name);
  }

  /** Resolves once the promises and the response's headers have been given to Node. */
  async #serve(stream, request, response) {
    const index = nameIn(request.headers);
    const { shape, hints, pushes } = this.#program.exchanges[index];
    const [upload, body] = [`${index} request`, `${index} response`].map((name) => this.#bodies.get(name));
    const source = response ? request : stream;
    if (response) this.#requests.push(request);
    const diary = this.#watch(stream, source, `${index} request`, isOrdered(upload?.plan, shape));
    const reading =
      shape === "refused upload" ? undefined : upload?.read(stream, source, diary).catch(ignore);
    if (shape === "get") source.resume();
    if (shape === "broken upload") return;
    if (shape === "post") await reading;
    for (let count = 0; count < hints; count++) stream.additionalHeaders(HINT);
    for (const number of pushes.keys()) this.#push(stream, `${index} push ${number}`);
    if (response) response.writeHead(200, body.headers);
    else stream.respond(body.headers, body.options);
    body.write(stream, response);
  }

  #push(parent, name) {
    const body = this.#bodies.get(name);
    parent.pushStream({ ":path": `/${encodeURIComponent(name)}` }, (_, stream) => {
      this.#closings.push(closing(stream));
      stream.respond(body.headers, body.options);
      body.write(stream);
    });
  }
}

const nameIn = (headers) => decodeURIComponent(headers[":path"].slice(1));
const ping = (session) => new Promise((resolve) => (session.destroyed ? resolve() : session.ping(resolve)));

export function bodiesOf({ exchanges }) {
  return exchanges.flatMap(({ request, response, pushes }, index) => [
    ...(request ? [[`${index} request`, request]] : []),
    [`${index} response`, response],
    ...pushes.map((push, number) => [`${index} push ${number}`, push]),
  ]);
}
