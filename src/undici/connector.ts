import type { ClientHttp2Session } from "node:http2";
import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import type { buildConnector, Pool } from "undici";
import { wrapClientSocket } from "../node/client-socket.js";
import { whenSessionTakes } from "../node/internals/http2/socket.js";
import { askForCodings } from "./ask-for-codings.js";
import { mendRequests } from "./http2-requests.js";
import type { Undici } from "./installed.js";
import type { AgentConfig } from "./options.js";

type Connector = buildConnector.connector;

/** Connects as undici would for a pool with these options, and puts hopzip on each connection. */
export function hopzipConnector(undici: Undici, pool: Pool.Options, config: AgentConfig): Connector {
  const connect = stockConnector(undici, pool);
  // undici 8 cancels an attempt through the socket that is returned.
  const connector: Connector = (target, callback) =>
    connect(target, (...result) => {
      const [error, socket] = result;
      if (error || !socket) return callback(...result);
      let prepared: Socket;
      try {
        prepared = prepare(socket, target.protocol === "https:", config);
      } catch (failure) {
        socket.destroy();
        return callback(failure as Error, null);
      }
      callback(null, prepared);
    });
  // A factory of the caller's may spread `connect` into options of its own, and must not lose a certificate.
  return Object.assign(connector, pool.connect);
}

function stockConnector({ library }: Undici, pool: Pool.Options): Connector {
  const { connect, maxCachedSessions, allowH2, socketPath, connectTimeout: timeout } = pool;
  if (typeof connect === "function") return connect;
  const { tls, autoSelectFamily, autoSelectFamilyAttemptTimeout } = pool as Record<string, object>;
  const family = typeof autoSelectFamily === "boolean" && {
    autoSelectFamily,
    autoSelectFamilyAttemptTimeout,
  };
  const options = { ...tls, maxCachedSessions, allowH2, socketPath, timeout, ...family, ...connect };
  return library.buildConnector(options as buildConnector.BuildOptions);
}

function prepare(socket: Socket, secure: boolean, config: AgentConfig): Socket {
  if ((socket as TLSSocket).alpnProtocol === "h2" || (config.h2c && !secure)) {
    const wrapped = wrapClientSocket(socket, config.http2, secure, config.http1.maxResponseLength);
    whenSessionTakes(wrapped, (session) => mendRequests(session as ClientHttp2Session));
    // All that undici looks at to choose the protocol.
    return Object.assign(wrapped, { alpnProtocol: "h2" });
  }
  askForCodings(socket, config.http1);
  return socket;
}
