// node:http changes fields on their way out, in three ways. It groups lines by name. Once it knows the body's length,
// it reads Content-Disposition as UTF-8 and writes each character's low byte, which turns U+010D U+010A into CR LF.
// And it writes a head that travels with a string in that string's encoding. This file undoes all three.
import type { ClientRequest } from "node:http";
import { EMPTY } from "../../codec/bytes.js";
import { groupHeaders, type Line } from "./header-lines.js";
import { insidesOf } from "./internals.js";

/**
 * Sends `given` in its order and with its bytes. The request must hold the same fields already, grouped by name.
 * Those that are set or changed from now on follow them.
 */
export function sendLinesAsGiven(outgoing: ClientRequest, given: readonly Line[]): void {
  const insides = insidesOf(outgoing);
  const { _storeHeader: storeHeader, _send: send } = insides;

  insides._storeHeader = (requestLine) => {
    const unchanged = groupHeaders(given);
    for (const [key, [, value]] of unchanged) {
      if (String(outgoing.getHeader(key)) !== String(value)) unchanged.delete(key);
    }
    const others = outgoing.getRawHeaderNames().filter((name) => !unchanged.has(name.toLowerCase()));
    const lines = [
      ...given.filter(([name]) => unchanged.has(name.toLowerCase())),
      ...others.map((name): Line => [name, outgoing.getHeader(name) ?? ""]),
    ];
    storeHeader.call(outgoing, requestLine, lines.map(shield));
  };
  insides._send = (...args) => {
    // Ahead of bytes, a head goes as Latin-1.
    if (!insides._headerSent && typeof args[0] === "string" && args[1] !== "latin1")
      send.call(outgoing, EMPTY);
    return send.apply(outgoing, args);
  };
}

/** Node reads a Buffer as UTF-8 whether or not it knows the length, and so gets the given text back. */
function shield([name, value]: Line): [string, unknown] {
  if (name.toLowerCase() !== "content-disposition") return [name, value];
  return [name, [value].flat().map((text) => Buffer.from(String(text)))];
}
