// The ways in which a stream under hopzip may differ from the same stream on stock Node. docs/http2.md has a line for
// each. A difference turns what stock Node showed into the other summaries that are right, and never sees hopzip's.
import { constants } from "node:http2";

const EVENT_ORDER = ["headers", "response", "push", "data", "trailers", "end", "error", "close"];
const STREAM_ERROR = "error ERR_HTTP2_STREAM_ERROR";

/** Every broken body has bytes, and is broken off only once they have arrived. */
const endingIn = (stock, ...endings) =>
  endings.map((ending) => ({ ...stock, events: stock.events.replace(/(?<=data).*/, `, ${ending}`) }));

/** What a stock receiver makes of `close(code)` if no END_STREAM comes before the reset. */
function afterBareReset(stock, { isBroken, code, isRequest, isCompat }) {
  if (!isBroken || !code) return [];
  if (isCompat) return endingIn(stock, "close, +end");
  const reset = { ...stock, rstCode: constants[`NGHTTP2_${code}`] };
  return endingIn(
    reset,
    code === "CANCEL" ? `${isRequest ? "end, " : ""}+close` : `+${STREAM_ERROR}, +close`,
  );
}

/** The same if END_STREAM does. The stream may then have closed before the reset arrives. */
function afterEndAndReset(stock, { isBroken, code, isCompat }) {
  if (!isBroken || !code) return [];
  if (isCompat) return endingIn(stock, "end, close");
  const reset = { ...stock, rstCode: constants[`NGHTTP2_${code}`] };
  return [
    ...endingIn({ ...stock, rstCode: constants.NGHTTP2_NO_ERROR }, "end, +close"),
    ...endingIn(reset, code === "CANCEL" ? "end, +close" : `end, +${STREAM_ERROR}, +close`),
  ];
}

/** A stock sender that closes a stream after a whole body may drop the END_STREAM, or the head of an empty body. */
function afterEarlyClose(stock, { isClosedBySender, size }) {
  if (!isClosedBySender) return [];
  const withoutEndStream = { ...stock, events: stock.events.replace(/end, close$/, "end, +close") };
  const events = stock.events.split(", ").filter((event) => !/^\+?(headers|response|push) /.test(event));
  return size > 0 ? [withoutEndStream] : [withoutEndStream, { ...stock, events: events.join(", ") }];
}

/** In the order applied. `body` is what compare.js reads from the program and the cast. */
export const DIFFERENCES = {
  "whole where Node is not": (stock, { size, heads, isBroken, isOrdered }) => {
    const names = stock.events.replaceAll("+", "").split(", ");
    const isMisordered = /^data, \+(response|headers)|\+data$/.test(stock.events);
    const hasLost = !isBroken && (stock.length < size || heads.some((head) => !names.includes(head)));
    if (!hasLost && !isMisordered) return [];
    const due = isBroken ? ["data"] : [...(size > 0 ? ["data"] : []), "end"];
    const later = [...new Set([...names, ...due])].filter((name) => !heads.includes(name));
    const rank = (event) => EVENT_ORDER.indexOf(event.split(" ")[0]);
    const asStock = (name) => (name !== "data" && stock.events.includes(`+${name}`) ? `+${name}` : name);
    const events = isOrdered
      ? [...heads, ...later.sort((one, other) => rank(one) - rank(other)).map(asStock)]
      : [...new Set([...heads, ...later])].sort();
    return [{ ...stock, events: events.join(", "), length: size, isIntact: true }];
  },

  "reset alone": (stock, body) => (body.sender ? afterBareReset(stock, body) : []),

  "racing reset": (stock, body) =>
    body.sender
      ? []
      : [afterBareReset, afterEndAndReset, afterEarlyClose].flatMap((vary) => vary(stock, body)),

  "broken body fails": (stock, { sender, receiver, isBroken }) => {
    if (!sender || !receiver || !isBroken) return [];
    return endingIn(
      stock,
      "+error TRUNCATED, +close",
      `+${STREAM_ERROR}, +close`,
      "+close, +error TRUNCATED",
    );
  },

  "other TLS records": (stock, { receiver, isSecure, isOrdered }) => {
    if (receiver || !isSecure || !isOrdered) return [];
    return [{ ...stock, events: stock.events.replace(/, (?!\+)/g, ", +"), missesData: true }];
  },
};
