// Makes one call through one of undici's APIs, and resolves to all that the caller saw.
import { Readable, Writable } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { latch } from "../../adapters/oracle.js";
import { describeBytes, TEXT } from "./site.js";

const FORMS = {
  object: Object.fromEntries,
  list: (lines) => lines.flat(),
  map: (lines) => new Map(lines),
  iterator: (lines) => lines.values(),
};

export async function makeCall(library, dispatcher, url, call) {
  const seen = { chunks: [], interim: [] };
  const control = new AbortController();
  const { method, upload } = call;
  const bytes = upload && TEXT.subarray(0, upload.size);
  const body = upload?.isStreamed ? Readable.from([bytes.subarray(0, 20), bytes.subarray(20)]) : bytes;
  const onInfo = ({ statusCode }) => seen.interim.push(statusCode);
  const headers = FORMS[call.form](call.headers);
  const request = {
    origin: url.origin,
    path: url.pathname,
    method,
    headers,
    body,
    signal: control.signal,
    onInfo,
  };
  const reader = {
    isSlow: call.reader === "slow",
    head(status, statusText, headers) {
      Object.assign(seen, { status, statusText, headers: { ...headers } });
      this.reach("at the head");
    },
    data(chunk) {
      seen.chunks.push(Buffer.from(chunk));
      this.reach("in the body");
    },
    reach(place) {
      if (call.reader === `abort ${place}`) control.abort(new RangeError("aborted"));
      if (call.reader === `throw ${place}`) throw new RangeError("thrown");
    },
    async readAll(chunks) {
      for await (const chunk of chunks ?? []) {
        this.data(chunk);
        if (this.isSlow) await setImmediate();
      }
    },
  };
  try {
    seen.trailers = await APIS[call.api]({ library, dispatcher, url, call, request, reader, seen });
  } catch (error) {
    const cause = error instanceof TypeError ? (error.cause ?? error) : error;
    seen.error = cause.code ?? cause.message;
  }
  const { chunks, ...rest } = seen;
  const { length, isIntact } = describeBytes(chunks);
  // How much came before an error depends on how the bytes were cut into packets.
  return JSON.parse(JSON.stringify({ ...rest, isIntact, length: seen.error ? undefined : length }));
}

const APIS = {
  async request({ dispatcher, request, reader }) {
    const { statusCode, statusText, headers, body, trailers } = await dispatcher.request(request);
    body.on("error", () => {});
    reader.head(statusCode, statusText, headers);
    await reader.readAll(body);
    return trailers;
  },

  async fetch({ library, dispatcher, url, call, request: { method, body, signal }, reader }) {
    const init = { dispatcher, method, headers: call.headers, body, signal, duplex: "half" };
    const response = await library.fetch(url, init);
    const cookies = { cookies: response.headers.getSetCookie() };
    reader.head(response.status, response.statusText, {
      ...Object.fromEntries(response.headers),
      ...cookies,
    });
    await reader.readAll(response.body);
  },

  async stream({ dispatcher, request, reader }) {
    const { trailers } = await dispatcher.stream(request, ({ statusCode, headers }) => {
      reader.head(statusCode, undefined, headers);
      return new Writable({
        write(chunk, _, done) {
          reader.data(chunk);
          if (reader.isSlow) setImmediate().then(done);
          else done();
        },
      });
    });
    return trailers;
  },

  async pipeline({ dispatcher, request: { body, ...request }, reader }) {
    const duplex = dispatcher.pipeline(request, ({ statusCode, headers, body }) => {
      reader.head(statusCode, undefined, headers);
      return body;
    });
    if (body instanceof Readable) body.pipe(duplex);
    else duplex.end(body);
    await reader.readAll(duplex);
  },

  handler: (scene) =>
    dispatch(scene, ({ reader, seen, request: { signal } }, resolve, reject) => ({
      onRequestStart(controller) {
        signal.onabort = () => controller.abort(signal.reason);
      },
      onResponseStart(_, status, headers, statusText) {
        if (status < 200) seen.interim.push(status);
        else reader.head(status, statusText, headers);
      },
      onResponseData(controller, chunk) {
        reader.data(chunk);
        if (!reader.isSlow) return;
        controller.pause();
        setImmediate().then(() => controller.resume());
      },
      onResponseEnd(_, trailers) {
        reader.reach("at the end");
        resolve({ ...trailers });
      },
      onResponseError(controller, error) {
        seen.isAborted = Boolean(controller?.aborted);
        reject(error);
      },
    })),

  "legacy handler": (scene) =>
    dispatch(scene, ({ library, reader, seen, request: { signal } }, resolve, reject) => ({
      onConnect(abort) {
        signal.onabort = () => abort(signal.reason);
      },
      onHeaders(status, raw, resume, statusText) {
        this.resume = resume;
        if (status < 200) seen.interim.push(status);
        else reader.head(status, statusText, library.util.parseHeaders(raw));
      },
      onData(chunk) {
        reader.data(chunk);
        if (reader.isSlow) setImmediate().then(this.resume);
        return !reader.isSlow;
      },
      onComplete(trailers) {
        reader.reach("at the end");
        seen.hasTrailerList = Array.isArray(trailers);
        resolve(Array.isArray(trailers) ? library.util.parseHeaders(trailers) : { ...trailers });
      },
      onError: reject,
    })),
};

function dispatch(scene, makeHandler) {
  const outcome = latch();
  const handler = makeHandler(scene, outcome.open, (error) => outcome.open(Promise.reject(error)));
  delete handler[Object.keys(handler)[scene.call.lacks]];
  const { signal, onInfo, ...request } = scene.request;
  scene.dispatcher.dispatch(request, handler);
  return outcome;
}
