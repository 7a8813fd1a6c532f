import type { EventEmitter } from "node:events";
import type { Settings } from "node:http2";
import type { Socket } from "node:net";
import { hiddenField, unsupported } from "./hidden.js";

export type ConnectionListener = (this: EventEmitter, socket: Socket) => void;

const optionsOf = hiddenField<{ settings?: Settings; maxSessionMemory?: number | undefined }>("options");

/** Defined where `server.close()` closes the sessions too. Without it, one that starts just then stays open. */
export const sessionsOf = hiddenField<object>("sessions");

/** The application's own settings. A session shows them only a round trip later, and mixed with the defaults. */
export function settingsOf(server: object): Settings {
  return optionsOf(server)?.settings ?? {};
}

/**
 * Runs `start` with this `maxSessionMemory` for new sessions, unless the application has set one, and tells it whether
 * that is so. The option cannot be changed once a server exists. If this has no effect, Node's own limit holds.
 */
export function withSessionMemory<Result>(
  server: object,
  megabytes: number,
  start: (isRaised: boolean) => Result,
): Result {
  const options = optionsOf(server) ?? {};
  const own = options.maxSessionMemory;
  options.maxSessionMemory = own ?? megabytes;
  try {
    return start(own === undefined);
  } finally {
    options.maxSessionMemory = own;
  }
}

/**
 * Wraps the listener by which a server starts a session, as Node has no event before that one. Other listeners keep
 * their order. Without this listener or the server's settings, `attach` refuses.
 */
export function wrapConnectionListener(
  server: EventEmitter,
  event: string,
  wrap: (original: ConnectionListener) => ConnectionListener,
): void {
  const listeners = server.rawListeners(event) as ConnectionListener[];
  const original = listeners.find(({ name }) => name === "connectionListener");
  if (original === undefined) throw unsupported("the listener by which a server takes connections");
  if (optionsOf(server)?.settings === undefined) throw unsupported("a server's settings");
  server.removeAllListeners(event);
  for (const listener of listeners) server.on(event, listener === original ? wrap(original) : listener);
}
