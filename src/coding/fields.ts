import { HopzipError } from "../codec/errors.js";

/** Header fields by lower-case name, as Node and `Object.fromEntries(headers)` give them. */
export type Fields = Readonly<Record<string, string | number | readonly string[] | undefined>>;

/** The same fields under lower-case names. Applications write outgoing names in any case. */
export function lowerCaseFields(fields: Fields): Fields {
  const names = Object.keys(fields);
  if (names.every((name) => name === name.toLowerCase())) return fields;
  return Object.fromEntries(names.map((name) => [name.toLowerCase(), fields[name]]));
}

/** Whether a request or a response holds a credential, which marks its body as likely to hold secrets. */
export function hasCredentials(fields: Fields | undefined): boolean {
  return (
    fields !== undefined &&
    (fields.cookie ?? fields.authorization ?? fields["proxy-authorization"] ?? fields["set-cookie"]) !==
      undefined
  );
}

/** Whether the body has a Content-Encoding other than `identity`. */
export function hasContentEncoding(fields: Fields | undefined): boolean {
  const value = fields?.["content-encoding"];
  return value !== undefined && !/^\s*(identity)?\s*$/i.test(String(value));
}

/** The Content-Length, where there is a well-formed one. */
export function contentLength(fields: Fields | undefined): number | undefined {
  const value = fields?.["content-length"];
  return value !== undefined && /^\d+$/.test(String(value)) ? Number(value) : undefined;
}

/** For a body whose coding takes its Content-Length away: the peer could no longer see that it is short. */
export function checkStatedLength(length: number, stated: number | undefined, isEnded: boolean): void {
  if (stated === undefined || length === stated || (length < stated && !isEnded)) return;
  throw new HopzipError(
    "LENGTH_MISMATCH",
    `the body has ${length} bytes, but its Content-Length says ${stated}`,
  );
}
