import { describe, expect, it } from "vitest";
import { parseList, parseWeights } from "../../src/http/list.js";

describe("parseList", () => {
  it.each([
    [undefined, []],
    [" GZip ,,\tchunked,", ["gzip", "chunked"]],
    [
      ["a, b", "c"],
      ["a", "b", "c"],
    ],
    ['a;x="1,\\",2", b', ['a;x="1,\\",2"', "b"]],
    ["\u00a0chunked", ["\u00a0chunked"]],
  ])("reads %j", (field, members) => {
    expect(parseList(field)).toEqual(members);
  });
});

describe("parseWeights", () => {
  it.each([
    ["gzip", { gzip: 1 }],
    ["X-GZIP ; Q = 0.5 , Trailers", { gzip: 0.5, trailers: 1 }],
    ["gzip;q=0, deflate;q=0.000, *;q=.2", { gzip: 0, deflate: 0, "*": 0.2 }],
    [["deflate;q=0.1", "gzip;level=9;q=1.0"], { deflate: 0.1, gzip: 1 }],
    ['gzip;note="a;q=0, deflate"', { gzip: 1 }],
    ["gzip;q=7", { gzip: 1 }],
    [";q=1", {}],
  ])("reads %j", (field, weights) => {
    expect(Object.fromEntries(parseWeights(field))).toEqual(weights);
  });

  it.each([
    "gzip;q=",
    "gzip;q",
    "gzip;q=high",
    "gzip;q=-1",
    "gzip;q=1e0",
    "gzip, x-gzip;q=0",
    "gzip;q=0, gzip",
  ])("takes the doubtful %j as a refusal", (field) => {
    expect(parseWeights(field).get("gzip")).toBe(0);
  });
});
