import { HopzipError } from "../../../codec/errors.js";

/** Makes a reader for a field under one of Node's private symbols, which are known only by their descriptions. */
export function hiddenField<T>(description: string): (owner: object) => T | undefined {
  let key: symbol | undefined;
  return (owner) => {
    key ??= Object.getOwnPropertySymbols(owner).find((symbol) => symbol.description === description);
    return key && (owner as Record<symbol, T | undefined>)[key];
  };
}

export function unsupported(lack: string): HopzipError {
  return new HopzipError(
    "UNSUPPORTED_RUNTIME",
    `this runtime's node:http2 lacks ${lack}: use wrapStreams or Hop`,
  );
}
