// Legal fields, with a bias towards the names that Node treats specially and the bytes that it has mangled.
import fc from "fast-check";

const utf8 = (text) => Buffer.from(text).toString("latin1");
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, at) => String.fromCharCode(from + at));
const stringOf = (units, minLength) =>
  fc.string({ unit: fc.constantFrom(...units), minLength, maxLength: 12 });

const VISIBLE = [...range(0x21, 0x7e), ...range(0x80, 0xff)];
const SPECIAL_NAMES =
  `Content-Disposition content-disposition CONTENT-DISPOSITION Cookie cookie Set-Cookie Cache-Control
  ETag User-Agent Authorization Location If-Match Link Age Content-Language __proto__ constructor 7 12`.split(
    /\s+/,
  );

const name = fc.oneof(
  { weight: 3, arbitrary: fc.constantFrom(...SPECIAL_NAMES) },
  { weight: 1, arbitrary: stringOf([..."!#$%&'*+-.^_`|~019abzABZ"], 1) },
);
const value = fc.oneof(
  fc.constantFrom(
    "",
    utf8("résumé"),
    utf8("日本"),
    utf8("ačĊX-Injected: 1"),
    utf8("ačĊčĊGET /second HTTP/1.1"),
  ),
  stringOf([...VISIBLE, " ", "\t"], 0).map((text) => text.replace(/^[ \t]+|[ \t]+$/g, "")),
);

export const fields = fc.array(fc.tuple(name, value), { maxLength: 8 });
export const target = stringOf(range(0x21, 0x7e), 0).map((text) => `/${text}`);
export const method = fc.constantFrom(
  "GET",
  "POST",
  "PUT",
  "DELETE",
  "OPTIONS",
  "PATCH",
  "M-SEARCH",
  "PROPFIND",
);
