// Accept-Encoding, and the conditions that withCompression rewrites. A field is written from known weights, so
// its right answer is known without parsing it. Mutated, it must still give a coding that it names.
import assert from "node:assert/strict";
import { codingNamed } from "../../../dist/src/coding/codings.js";
import * as acceptEncoding from "../../../dist/src/content/accept-encoding.js";
import { compressedTag, restoreTags } from "../../../dist/src/content/validators.js";

export const weight = 10;

const NAMES = ["gzip", "deflate", "identity", "*", "br", "gzipped", "constructor", "__proto__"];
const WEIGHTS = [undefined, "0", "0.0", "0.000", "0.001", "0.5", "0.50", "0.999", "1", "1.000"];
const OFFERS = [["gzip", "deflate"], ["deflate", "gzip"], ["gzip"], ["deflate"], []];

function negotiate(field, offered) {
  const { coding, identity } = acceptEncoding.negotiate(field, offered.map(codingNamed));
  return { coding: coding?.name, identity };
}

function writeMember(random, [name, q]) {
  const blank = () => random.pick(["", "", " ", "\t", "  "]);
  const alias = name === "gzip" && random.chance(0.1) ? "x-gzip" : name;
  const member = q === undefined ? alias : `${alias}${blank()};${blank()}q=${q}`;
  return blank() + (random.chance(0.2) ? member.toUpperCase() : member) + blank();
}

function expected(members, offered) {
  const weightOf = (name, otherwise) => {
    const member = members.find(([each]) => each === name) ?? members.find(([each]) => each === "*");
    return member ? Number(member[1] ?? 1) : otherwise;
  };
  const ranked = [
    ...offered.map((name) => [name, weightOf(name, 0)]),
    [undefined, weightOf("identity", 1e-9)],
  ];
  const [coding] = ranked.filter(([, q]) => q > 0).sort((a, b) => b[1] - a[1])[0] ?? [];
  return { coding, identity: ranked.at(-1)[1] > 0 };
}

const mutated = (random, text) => Buffer.from(random.mutate(Buffer.from(text, "latin1"))).toString("latin1");

function fuzzField(random) {
  const offered = random.pick(OFFERS);
  const members = [];
  for (const name of NAMES) {
    if (random.chance(0.4)) members.splice(random.int(members.length + 1), 0, [name, random.pick(WEIGHTS)]);
  }
  const field = members.map((member) => writeMember(random, member)).join(random.pick([",", ",", ",,"]));
  assert.deepEqual(negotiate(field, offered), expected(members, offered), JSON.stringify(field));

  const damaged = mutated(random, field);
  const { coding, identity } = negotiate(damaged, offered);
  const mentions = (name) => damaged.toLowerCase().includes(name) || damaged.includes("*");
  assert(coding === undefined || (offered.includes(coding) && mentions(coding)), JSON.stringify(damaged));
  assert(identity || mentions("identity"), JSON.stringify(damaged));
}

function fuzzTags(random) {
  const coding = codingNamed(random.pick(["gzip", "deflate"]));
  const opaque = () => mutated(random, "v1,W/-hopzip-gzip-bare").replace(/[^!#-~]/g, "");
  const tags = [`"${opaque()}"`, `"${opaque()}"`];
  const list = tags.map((tag) => compressedTag(tag, coding.name)).join(", ");
  assert.equal(
    restoreTags(list, (name) => name === coding.name),
    tags.join(", "),
  );
}

export default function (random) {
  if (random.chance(0.9)) fuzzField(random);
  else fuzzTags(random);
}
