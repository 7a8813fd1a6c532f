import assert from "node:assert/strict";
import { DEFLATE, GZIP } from "../../../dist/src/coding/codings.js";
import { codingsAskedFor, readTransferEncoding } from "../../../dist/src/h1/transfer-codings.js";
import { parseWeights } from "../../../dist/src/http/list.js";

export const weight = 10;

const OURS = [GZIP, DEFLATE];
const NAMES = ["gzip", "gzip", "x-gzip", "deflate", "deflate", "br", "trailers", "chunked"];
const WEIGHTS = ["0", "0.0", "0.001", "0.5", "1", "1.000"];

/** What a request's Transfer-Encoding may be, written a second time and without the parser. */
const ACCEPTABLE = /^[ \t,]*(?:(?:gzip|x-gzip|deflate)[ \t]*,[ \t,]*){0,4}chunked *$/i;

export default function (random) {
  const blank = () => random.pick(["", "", " ", "\t", "  "]);
  const anyCase = (word) =>
    word.replace(/./g, (letter) => (random.chance(0.2) ? letter.toUpperCase() : letter));
  const join = (members) =>
    members.map((member) => blank() + anyCase(member)).join(random.pick([",", " ,", ",,"]));
  const mutate = (field) => Buffer.from(random.mutate(Buffer.from(field, "latin1"))).toString("latin1");
  const names = Array.from({ length: random.int(6) }, () => random.pick(NAMES));

  const expected = new Map();
  const members = names.map((name) => {
    const q = random.chance(0.5) ? random.pick(WEIGHTS) : undefined;
    const key = name.replace("x-", "");
    expected.set(key, Math.min(Number(q ?? 1), expected.get(key) ?? 1));
    const quoted = random.chance(0.1) ? ';note="a,\\";q=0"' : "";
    return name + quoted + (q === undefined ? "" : `${blank()};${blank()}q=${q}`);
  });
  const cut = random.int(members.length + 1);
  assert.deepEqual(parseWeights([join(members.slice(0, cut)), join(members.slice(cut))]), expected);

  const te = mutate(join(members));
  for (const q of parseWeights(te).values()) assert.ok(q >= 0 && q <= 1, te);
  for (const { name } of codingsAskedFor(te, OURS)) assert.ok(te.toLowerCase().includes(name), te);

  const field = join(random.chance(0.9) ? [...names, "chunked"] : names);
  checkTransferEncoding(random.chance(0.5) ? field : mutate(field));
}

function checkTransferEncoding(transferEncoding) {
  const framing = { kind: "request", version: "1.1", hasContentLength: false, transferEncoding };
  let layers;
  try {
    layers = readTransferEncoding(framing, OURS).layers.map(({ name }) => name);
  } catch (error) {
    if (error.code !== "BAD_FRAMING" && error.code !== "UNSUPPORTED_CODING") throw error;
  }
  const named = transferEncoding.toLowerCase().match(/gzip|deflate/g) ?? [];
  assert.deepEqual(
    layers,
    ACCEPTABLE.test(transferEncoding) ? named : undefined,
    JSON.stringify(transferEncoding),
  );
}
