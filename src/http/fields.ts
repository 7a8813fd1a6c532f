import { HopzipError } from "../codec/errors.js";

/** Header fields by lower-case name, as Node and `Object.fromEntries(headers)` give them. */
export type Fields = Readonly<Record<string, string | number | readonly string[] | undefined>>;

/** New values by field name, in the spelling for HTTP/1.1. `undefined` removes the field. */
export type FieldEdits = Record<string, string | undefined>;

/** Whatever keeps a message's fields. A `Headers` object is one. */
export interface FieldStore {
  set(name: string, value: string): unknown;
  delete(name: string): unknown;
}

export function applyEdits<Store extends FieldStore>(store: Store, edits: FieldEdits): Store {
  for (const name in edits) {
    const value = edits[name];
    if (value === undefined) store.delete(name);
    else store.set(name, value);
  }
  return store;
}

/** A field's lines as one value. */
export function fieldText(fields: Fields, name: string): string | undefined {
  const value = fields[name];
  return typeof value === "object" ? value?.join(name === "cookie" ? "; " : ", ") : value?.toString();
}

/** The type of a Content-Type, in lower case and without parameters. */
export function mediaTypeOf(fields: Fields): string | undefined {
  return fieldText(fields, "content-type")?.split(";", 1)[0]?.trim().toLowerCase() || undefined;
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
