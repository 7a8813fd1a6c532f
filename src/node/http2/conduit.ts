import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import type { Hop } from "../../h2/hop.js";
import type { SocketHandle } from "./internals.js";
import type { SessionTap } from "./session-tap.js";

/** What the two directions of a transport share. */
export interface Conduit {
  readonly hop: Hop;
  readonly real: Duplex;
  /** The stand-in that the stack has, and the handle through which it reads and writes. */
  readonly socket: Socket;
  readonly handle: SocketHandle;
  /** Present when the stack is node:http2. */
  readonly tap: SessionTap | undefined;
  readonly isClosed: boolean;
  /** Goes on in the next turn of the event loop, so that other connections have theirs. */
  schedule(): void;
  /** Pauses or resumes the real socket. */
  regulate(): void;
}
