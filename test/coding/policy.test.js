import { describe, expect, it, vi } from "vitest";
import { DEFLATE, dictionaryCoding, GZIP } from "../../src/coding/codings.js";
import { isCompressibleType } from "../../src/coding/media-types.js";
import { resolveCodingOptions } from "../../src/coding/options.js";
import { planBody } from "../../src/coding/policy.js";
import { fieldsAsSent } from "../../src/http/lines.js";

const plan = (body, options) =>
  planBody(resolveCodingOptions(options), { secure: false, request: {}, response: {}, ...body }, [
    DEFLATE,
    GZIP,
  ]);

const CODED = { codings: [DEFLATE], level: 4 };

describe("the default policy", () => {
  it("uses the peer's favourite coding", () => {
    expect(plan({})).toEqual(CODED);
  });

  it.each([
    [{ length: 255 }, "too-small"],
    [{ length: 256 }, true],
    [{ response: { "content-length": 12 } }, "too-small"],
    [{ response: { "content-length": "junk" } }, true],
    [{ response: { "content-encoding": "br" } }, "already-coded"],
    [{ response: { "content-encoding": "Identity" } }, true],
    [{ response: { "content-type": "image/png" } }, "media-type"],
    [{ response: { "cache-control": "no-transform" } }, true],
    [{ request: { "content-type": "image/png", "content-length": "1" } }, true],
    [{ request: { "content-type": "image/png" }, response: undefined }, "media-type"],
  ])("codes %j: %s", (body, outcome) => {
    expect(plan(body)).toEqual(outcome === true ? CODED : outcome);
  });

  it.each([
    ...["application/grpc", "application/grpc+proto", "text/event-stream", "application/json; charset=utf-8"],
    ...[
      "image/svg+xml",
      "IMAGE/BMP",
      "audio/wav",
      "font/ttf",
      "application/wasm",
      "application/octet-stream",
    ],
  ])("tries %s", (type) => expect(isCompressibleType(type)).toBe(true));

  it.each([
    ...[
      "image/jpeg",
      "Video/MP4; codecs=a+xml",
      "audio/ogg",
      "font/woff2",
      "application/gzip",
      "application/zip",
    ],
    ...["application/epub+zip", "application/vnd.openxmlformats-officedocument.wordprocessingml.document"],
  ])("leaves %s alone", (type) => expect(isCompressibleType(type)).toBe(false));
});

describe("the rule on secrets", () => {
  it.each([
    [{ request: { cookie: "a=b" } }],
    [{ request: { authorization: "" } }],
    [{ request: fieldsAsSent({ "Proxy-Authorization": "Basic eA==" }) }],
    [{ response: { "set-cookie": ["a=b"] } }],
    [{ parent: { request: { cookie: "a=b" } } }],
    [{ request: undefined }],
  ])("keeps %j plain on TLS, whatever a policy says, until the application opts in", (body) => {
    expect(plan({ ...body, secure: true }, { policy: () => true })).toBe("credentials");
    expect(plan({ ...body, secure: true }, { codeCredentialed: true })).toEqual(CODED);
    expect(plan(body)).toEqual(CODED);
  });

  it("spares an exchange without credentials", () => expect(plan({ secure: true })).toEqual(CODED));
});

describe("a policy of one's own", () => {
  it("is told the exchange and the default's verdict", () => {
    const policy = vi.fn();
    const response = { "content-length": "10", "set-cookie": "a" };
    expect(plan({ response }, { policy })).toBe("too-small");
    expect(policy.mock.calls[0][0]).toMatchObject({
      response,
      length: 10,
      credentialed: true,
      worthCoding: false,
      available: ["deflate", "gzip"],
    });
  });

  it.each([
    [false, "too-small"],
    [true, { codings: [DEFLATE], level: 2 }],
    [{ level: 9 }, { codings: [DEFLATE], level: 9 }],
    [{ codings: ["gzip", "gzip"] }, { codings: [GZIP, GZIP], level: 2 }],
    [{ codings: ["gzip", "orders"] }, { codings: [DEFLATE], level: 2 }],
  ])("may answer %j", (answer, expected) => {
    expect(plan({ length: 1 }, { level: 2, policy: () => answer })).toEqual(expected);
  });

  it.each([
    ["gzip"],
    [["gzip"]],
    [Promise.resolve(true)],
    [{ level: 11 }],
    [{ codings: [] }],
    [{ codings: Array(5).fill("gzip") }],
  ])("may not answer %j", (answer) =>
    expect(() => plan({}, { policy: () => answer })).toThrow(
      expect.objectContaining({ code: "INVALID_OPTION" }),
    ),
  );
});

describe("options", () => {
  const bytes = Buffer.from("dictionary");
  it.each([
    [() => ({ codings: "gzip" }), /array/],
    [() => ({ codings: ["gzip", "gzip"] }), /twice/],
    [() => ({ accept: [dictionaryCoding(bytes), dictionaryCoding(bytes, { name: "other" })] }), /twice/],
    [() => ({ codings: [dictionaryCoding(bytes, { id: 127 })] }), /128 to 255/],
    [() => ({ codings: [dictionaryCoding(bytes, { name: "gzip" })] }), /name of its own/],
    [() => ({ codings: [dictionaryCoding(Buffer.alloc(0))] }), /at least one byte/],
    [() => ({ codings: [dictionaryCoding("text")] }), TypeError],
    [() => ({ codeCredentialed: "no" }), /true or false/],
    [() => ({ policy: {} }), /function/],
  ])("are checked (%#)", (options, complaint) =>
    expect(() => resolveCodingOptions(options())).toThrow(complaint),
  );

  it("keep their own copy of a dictionary", () => {
    const changing = Buffer.from(bytes);
    const { dictionary } = dictionaryCoding(changing);
    changing.fill(0);
    expect(Buffer.from(dictionary.bytes)).toEqual(bytes);
  });
});
