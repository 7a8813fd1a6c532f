import { withCompression } from "hopzip/fetch";
import { equal, PAGE, requestWith } from "./support.js";

const GZIP = { "accept-encoding": "gzip" };
const DATE = "Mon, 01 Jan 2024 00:00:00 GMT";
const CODED_TAG = 'W/"v1-hopzip-gzip"';

/** A careless file server: it serves every Range, and states the length even in a 304. */
function ask(fields, { method, body = PAGE, ...own } = {}) {
  const headers = {
    "content-type": "text/plain",
    etag: '"v1"',
    "last-modified": DATE,
    "accept-ranges": "bytes",
    ...own,
  };
  const handler = (request) => {
    const whole = { ...headers, "content-length": body.length };
    if (request.headers.has("if-modified-since") || request.headers.has("if-none-match")) {
      return new Response(null, { status: 304, headers: whole });
    }
    if (request.headers.has("range")) return new Response(body.slice(30), { status: 206, headers });
    return new Response(request.method === "HEAD" ? null : body, { headers: whole });
  };
  return withCompression(handler)(requestWith(fields, { method }));
}

const described = ({ headers }) => ["etag", "vary", "accept-ranges"].map((name) => headers.get(name));

export default {
  async "sends the whole body to a client that may hold the start of the coded one"() {
    const resumed = async (fields, own) => (await ask({ range: "bytes=30-", ...fields }, own)).status;
    const shared = [{ "if-range": DATE }, { "if-range": 'W/"v1"' }, { "if-unmodified-since": DATE }];
    for (const condition of shared) {
      equal([condition, await resumed({ ...GZIP, ...condition })], [condition, 200]);
      equal(await resumed({ "accept-encoding": "identity", ...condition }), 206);
      equal(await resumed({ ...GZIP, ...condition }, { "content-type": "video/mp4" }), 206);
    }
    for (const name of ["if-range", "if-match"]) {
      equal(
        [await resumed({ ...GZIP, [name]: CODED_TAG }), await resumed({ [name]: CODED_TAG })],
        [200, 200],
      );
      equal(await resumed({ ...GZIP, [name]: '"v1"' }), 206);
    }
    equal(await resumed(GZIP), 206);
  },

  async "describes in a HEAD and in a 304 the representation that a GET carries"() {
    const kinds = [
      {},
      { etag: 'W/"v1"' },
      { "content-type": "image/png" },
      { body: "tiny" },
      { "cache-control": "no-transform" },
    ];
    for (const own of kinds) {
      for (const accept of [GZIP, {}, { ...GZIP, "sec-fetch-site": "cross-site", cookie: "a=b" }]) {
        const get = await ask(accept, own);
        const length = get.headers.has("content-encoding") ? null : get.headers.get("content-length");
        for (const other of [
          await ask(accept, { ...own, method: "HEAD" }),
          await ask({ ...accept, "if-modified-since": DATE }, own),
          await ask({ ...accept, "if-none-match": "*" }, own),
          await ask({ ...accept, "if-none-match": get.headers.get("etag") }, own),
        ]) {
          equal(
            [own, ...described(other), other.headers.get("content-length")],
            [own, ...described(get), length],
          );
        }
      }
    }
  },

  async "names the plain representation in a 304 to a client that holds it"() {
    equal((await ask({ ...GZIP, "if-none-match": '"v1"' })).headers.get("etag"), '"v1"');
  },

  async "drops the plain body that a handler gives to HEAD, unless a GET would get it too"() {
    const head = (text) =>
      withCompression(() => new Response(text, { headers: { etag: '"v1"' } }))(
        requestWith(GZIP, { method: "HEAD" }),
      );
    const [long, short] = [await head(PAGE), await head("tiny")];
    equal([await long.text(), long.headers.get("etag")], ["", CODED_TAG]);
    equal([await short.text(), short.headers.get("etag")], ["tiny", '"v1"']);
  },
};
