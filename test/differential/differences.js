// The ways in which a stream under hopzip may differ from the same stream on stock Node. docs/http2.md has a line for
// each. A difference turns what stock Node showed into the other summaries that are right, and never sees hopzip's.
import { constants } from "node:http2";

const EVENT_ORDER = ["headers", "response", "push", "data", "trailers", "end", "close"];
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

/**
 * `body` has `size` and `head`, the event of its response, from the program; `isBroken`, if its sender breaks it off, and `code`, if by
 * `close(code)`; `isSecure`, `isRequest`, `isCompat` and `isOrdered`; and `sender` and `receiver`, which say where a hop runs.
 */
export const DIFFERENCES = {
  "reset alone": (stock, body) => (body.sender ? afterBareReset(stock, body) : []),

  "racing reset": (stock, body) =>
    body.sender ? [] : [...afterBareReset(stock, body), ...afterEndAndReset(stock, body)],

  "broken body fails": (stock, { sender, receiver, isBroken }) => {
    if (!sender || !receiver || !isBroken) return [];
    return endingIn(
      stock,
      "+error TRUNCATED, +close",
      `+${STREAM_ERROR}, +close`,
      "+close, +error TRUNCATED",
    );
  },

  "whole where Node is not": (stock, { size, head, isBroken, isOrdered }) => {
    const isMisordered = /^data, \+response|\+data$/.test(stock.events);
    const names = stock.events.replaceAll("+", "").split(", ");
    const events = [...new Set([...names, ...(head ? [head] : []), ...(size > 0 ? ["data"] : []), "end"])];
    const lacksHead = head !== undefined && !names.includes(head);
    if (isBroken || !(stock.length < size || isMisordered || lacksHead)) return [];
    const rank = (event) => EVENT_ORDER.indexOf(event.split(" ")[0]);
    events.sort(isOrdered ? (one, other) => rank(one) - rank(other) : undefined);
    return [{ ...stock, events: events.join(", "), length: size, isIntact: true }];
  },

  "other TLS records": (stock, { receiver, isSecure, isOrdered }) => {
    if (receiver || !isSecure || !isOrdered) return [];
    return [{ ...stock, events: stock.events.replace(/, (?!\+)/g, ", +"), missesData: true }];
  },
};
