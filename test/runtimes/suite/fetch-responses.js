import { codecMemory, DecompressionStream, setCodecMemoryLimit } from "hopzip";
import { withCompression } from "hopzip/fetch";
import {
  bytesOf,
  equal,
  failure,
  join,
  liveStream,
  noise,
  ok,
  PAGE,
  pack,
  readAll,
  requestWith,
  sameBytes,
  settle,
  split,
  streamOf,
  TEXT,
  textOf,
  through,
  unpack,
} from "./support.js";

const GZIP = { "accept-encoding": "gzip" };
const answer = (response, headers = GZIP, { method, ...options } = {}) =>
  withCompression(() => response, options)(requestWith(headers, { method }));
const fieldsOf = (response, ...names) => names.map((name) => response.headers.get(name));
const codingOf = (response) => response.headers.get("content-encoding");

async function decoded(response) {
  const bytes = await readAll(response.body);
  return textOf(codingOf(response) ? unpack[codingOf(response)](bytes) : bytes);
}

export default {
  async "never ends a coded body that disagrees with the handler's Content-Length"() {
    for (const page of [PAGE, PAGE.repeat(Math.ceil(100_000 / PAGE.length))]) {
      const bytes = bytesOf(page);
      const stating = (length) => new Response(streamOf([bytes]), { headers: { "content-length": length } });
      equal(await decoded(await answer(stating(bytes.length))), page);
      for (const length of [bytes.length - 1, bytes.length + 1]) {
        equal((await failure(async () => decoded(await answer(stating(length))))).code, "LENGTH_MISMATCH");
      }
    }
  },

  async "chooses by q-values, * and identity, and varies either way"() {
    const choices = [
      ["gzip, deflate, compress", "gzip"],
      ["deflate, gzip", "gzip"],
      ["GZip ; Q=0.5 , deflate;q=0.8", "deflate"],
      ["x-gzip", "gzip"],
      ["*", "gzip"],
      ["gzip;q=0, *", "deflate"],
      ["gzip;q=0.1", "gzip"],
      ["gzip;q=0.5, identity", null],
      ["gzip;q=0", null],
      ["*;q=0, identity", null],
      ["compress", null],
      ["", null],
      [undefined, null],
    ];
    for (const [field, coding] of choices) {
      const response = await answer(
        new Response(PAGE),
        field === undefined ? {} : { "accept-encoding": field },
      );
      equal([field, ...fieldsOf(response, "content-encoding", "vary")], [field, coding, "Accept-Encoding"]);
      equal(await decoded(response), PAGE);
    }
    equal(
      codingOf(await answer(new Response(PAGE), { "accept-encoding": "*" }, { codings: ["deflate"] })),
      "deflate",
    );
  },

  async "codes even a tiny body for identity;q=0, and answers 406 to a read when no coding will do"() {
    const tiny = await answer(new Response("hi"), { "accept-encoding": "gzip, identity;q=0" });
    equal([codingOf(tiny), await decoded(tiny)], ["gzip", "hi"]);
    for (const field of ["identity;q=0", "compress, *;q=0"]) {
      const headers = { "accept-encoding": field };
      equal((await answer(new Response(PAGE), headers)).status, 406);
      equal((await answer(new Response(PAGE, { status: 404 }), headers)).status, 404);
      equal(await decoded(await answer(new Response(PAGE), headers, { method: "POST" })), PAGE);
    }
  },

  async "adds to Vary once"() {
    for (const [before, after] of [["Origin", "Origin, Accept-Encoding"], ["accept-encoding"], ["*"]]) {
      const response = await answer(new Response(PAGE, { headers: { vary: before } }));
      equal(response.headers.get("vary"), after ?? before);
    }
  },

  async "drops the fields that describe the plain bytes, and keeps the rest"() {
    for (const text of [PAGE, TEXT]) {
      const headers = {
        "content-length": text.length,
        "accept-ranges": "bytes",
        "content-digest": "x",
        "x-a": "b",
      };
      const response = await answer(new Response(text, { status: 201, statusText: "Made", headers }));
      equal([response.status, response.statusText], [201, "Made"]);
      equal(fieldsOf(response, "accept-ranges", "content-digest", "x-a"), [null, null, "b"]);
      const coded = await readAll(response.body);
      equal(textOf(unpack.gzip(coded)), text);
      equal(response.headers.get("content-length"), text === PAGE ? String(coded.length) : null);
    }
  },

  async "gives a coded body another ETag, which revalidates with a handler that compares strings"() {
    for (const etag of ['"v1"', 'W/"v1"', "v1", '"a,b-gzip"']) {
      const handler = withCompression((request) => {
        const isFresh = request.headers.get("if-none-match") === etag;
        return new Response(isFresh ? null : PAGE, { status: isFresh ? 304 : 200, headers: { etag } });
      });
      for (const accept of [GZIP, { "accept-encoding": "deflate" }, {}]) {
        const first = await handler(requestWith(accept));
        const tag = first.headers.get("etag");
        ok(codingOf(first) ? tag.startsWith('W/"') : tag === etag, `${tag} suits its representation`);
        const again = await handler(requestWith({ ...accept, "if-none-match": tag }));
        equal(
          [again.status, ...fieldsOf(again, "etag", "vary", "content-encoding")],
          [304, tag, "Accept-Encoding", null],
        );
      }
    }
  },

  async "restores a coded ETag in If-Match, but not in If-Range or for a coding that is no longer taken"() {
    const tag = (await answer(new Response(PAGE, { headers: { etag: '"v1"' } }))).headers.get("etag");
    const names = ["if-match", "if-range", "if-none-match"];
    const handler = withCompression((request) => Response.json(fieldsOf(request, ...names)));
    const request = requestWith(Object.fromEntries(names.map((name) => [name, `"v0", ${tag}`])));
    equal(await (await handler(request)).json(), ['"v0", "v1"', `"v0", ${tag}`, `"v0", ${tag}`]);
  },

  async "returns the very same response where there is nothing to code"() {
    const page = (headers, status) => new Response(PAGE, { status, headers: { etag: '"v1"', ...headers } });
    const cases = [
      [page({}), {}, { method: "HEAD" }],
      [new Response(null, { status: 204 })],
      [new Response(null, { status: 304, headers: { vary: "accept-encoding" } })],
      [page({ "content-range": "bytes 0-3999/9000" }, 206)],
      [page({ "cache-control": "public, No-Transform" })],
      [page({}), { ...GZIP, "cache-control": "no-transform" }],
      [page({ "content-encoding": "br" })],
      [page({ "content-type": "image/jpeg" })],
      [page({ "content-length": "4000" }), GZIP, { minLength: 4001 }],
      [Response.redirect("http://localhost/there")],
      // Only workerd can construct a 101.
      [{ status: 101, headers: new Headers(), body: null }],
    ];
    for (const [response, ...rest] of cases) {
      const before = fieldsOf(response, "content-encoding", "etag");
      ok((await answer(response, ...rest)) === response, `a ${response.status} is left alone`);
      equal(
        [response.bodyUsed ?? false, ...fieldsOf(response, "content-encoding", "etag")],
        [false, ...before],
      );
    }
  },

  async "leaves no trace on a response without a body, which a handler may return again"() {
    const headers = { etag: '"v1"', "content-type": "text/plain", "content-length": "4000" };
    const held = { ...GZIP, "if-none-match": 'W/"v1-hopzip-gzip"' };
    for (const [status, method] of [
      [304, "GET"],
      [200, "HEAD"],
    ]) {
      const own = new Response(null, { status, headers });
      const before = [...own.headers];
      equal((await answer(own, held, { method })).headers.get("etag"), held["if-none-match"]);
      equal(fieldsOf(await answer(own, {}, { method }), "etag", "vary"), ['"v1"', "Accept-Encoding"]);
      equal([...own.headers], before);
    }
  },

  async "gives chunks that are ready one flush"() {
    const rows = Array.from({ length: 20_000 }, (_, i) => bytesOf(`${i},${(i * 7) % 100},ok\n`));
    const sent = await readAll((await answer(new Response(streamOf(rows)))).body);
    sameBytes(unpack.gzip(sent), join(rows));
    ok(sent.length < 1.1 * pack.gzip(join(rows)).length, "the rows shrank as a whole body does");
  },

  async "keeps the length and the ranges of a download that does not shrink, in a HEAD too"() {
    const file = noise(100_000);
    const headers = {
      "content-type": "application/octet-stream",
      "content-length": "100000",
      "accept-ranges": "bytes",
    };
    for (const method of ["GET", "HEAD"]) {
      const response = await answer(new Response(streamOf(split(file, 9000)), { headers }), GZIP, { method });
      equal(fieldsOf(response, "content-encoding", "content-length", "accept-ranges"), [
        null,
        "100000",
        "bytes",
      ]);
    }
    equal(
      codingOf(await answer(new Response(TEXT, { headers: { ...headers, "content-length": TEXT.length } }))),
      "gzip",
    );
  },

  async "finds tiny and incompressible bodies that no header gives away"() {
    for (const body of [bytesOf("a".repeat(255)), new Uint8Array(0), noise(3000), noise(300_000)]) {
      const response = await answer(new Response(body, { headers: { etag: '"v1"' } }));
      equal(fieldsOf(response, "content-encoding", "etag"), [null, '"v1"']);
      sameBytes(new Uint8Array(await response.arrayBuffer()), body);
    }
  },

  async "sends the headers and each event as they are written, and passes on a cancel"() {
    const { used } = codecMemory();
    const live = liveStream();
    const response = await answer(
      new Response(live.stream, { headers: { "content-type": "text/event-stream" } }),
    );
    const reader = response.body.pipeThrough(new DecompressionStream("gzip")).getReader();
    for (const event of ["data: 1\n\n", "data: 2\n\n"]) {
      live.controller.enqueue(bytesOf(event));
      equal(textOf((await reader.read()).value), event);
    }
    await reader.cancel();
    await live.cancelled;
    equal(codecMemory().used, used);
  },

  async "gives the encoder of a silent stream back, and goes on in the same member"() {
    const { used } = codecMemory();
    const live = liveStream();
    const response = await answer(new Response(live.stream), GZIP, { idleTimeout: 1 });
    const coded = readAll(response.body);
    for (let event = 0; event < 2; event++) {
      live.controller.enqueue(bytesOf(PAGE));
      do await settle();
      while (codecMemory().used - used > 4096);
    }
    live.controller.close();
    equal(textOf(await through([await coded], new DecompressionStream("gzip"))), PAGE + PAGE);
    ok((await coded).length < PAGE.length, "both events were compressed");
  },

  async "never ends a broken body cleanly"() {
    const live = liveStream();
    live.controller.enqueue(bytesOf(PAGE));
    const response = await answer(new Response(live.stream));
    const read = failure(() => readAll(response.body));
    await settle();
    live.controller.error(new Error("disk failed"));
    equal((await read).message, "disk failed");
  },

  async "works on a fetched response, whose headers are immutable"({ origin }) {
    for (const headers of [GZIP, {}]) {
      const response = await answer(await fetch(`${origin}/page`), headers);
      equal(fieldsOf(response, "content-encoding", "vary"), [
        headers["accept-encoding"] ?? null,
        "Accept-Encoding",
      ]);
      ok(fieldsOf(response, "content-length", "transfer-encoding").includes(null), "it has one framing");
      equal(await decoded(response), PAGE);
    }
  },

  async "answers plain when another site asks with the user's credentials"() {
    const from = (site, more) => ({ ...GZIP, "sec-fetch-site": site, ...more });
    const coding = async (...rest) => codingOf(await answer(new Response(PAGE), ...rest));
    equal(await coding(from("cross-site", { cookie: "a=b" })), null);
    equal(await coding(from("cross-site", { cookie: "a=b" }), { codeCrossSite: true }), "gzip");
    equal(await coding(from("cross-site")), "gzip");
    const click = { cookie: "a=b", "sec-fetch-mode": "navigate", "sec-fetch-user": "?1" };
    for (const [more, wanted] of [
      [click, "gzip"],
      [{ ...click, "sec-fetch-dest": "iframe" }, null],
      [{ cookie: "a=b", "sec-fetch-mode": "navigate" }, null],
      [{ authorization: "Bearer abc" }, "gzip"],
      [{ authorization: "Bearer abc", cookie: "a=b" }, null],
      [{ authorization: "Basic YTpi" }, null],
      [{ "proxy-authorization": "Negotiate YTpi" }, null],
    ]) {
      equal([more, await coding(from("cross-site", more))], [more, wanted]);
    }
    for (const [directives, wanted] of [
      ["public, max-age=9", "gzip"],
      ["max-age=9", null],
    ]) {
      const response = new Response(PAGE, { headers: { "cache-control": directives } });
      equal(codingOf(await answer(response, from("cross-site", { cookie: "a=b" }))), wanted);
    }
    equal(await coding(from("same-origin", { cookie: "a=b" })), "gzip");
  },

  async "streams plain when the codec's memory is spent"() {
    const { limit } = codecMemory();
    setCodecMemoryLimit(0);
    const response = await answer(new Response(TEXT)).finally(() => setCodecMemoryLimit(limit));
    equal([codingOf(response), await decoded(response)], [null, TEXT]);
  },

  async "passes on this, further arguments and the handler's errors, and checks its options at once"() {
    const worker = {
      name: "worker",
      fetch: withCompression(function (_request, env, context) {
        return Response.json([this.name, env, context]);
      }),
    };
    equal(await (await worker.fetch(requestWith({}), "env", "ctx")).json(), ["worker", "env", "ctx"]);
    const broken = withCompression(() => Promise.reject(new Error("mine")));
    equal((await failure(() => broken(requestWith({})))).message, "mine");
    for (const options of [
      { level: 10 },
      { codings: ["brotli"] },
      { maxRequestLength: -1 },
      { minLength: "1" },
    ]) {
      equal((await failure(() => withCompression(fetch, options))).code, "INVALID_OPTION");
    }
  },
};
