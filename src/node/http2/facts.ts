import type { Http2Stream } from "node:http2";
import type { StreamFacts } from "../../h2/options.js";

const FACTS = Symbol("stream facts");

/** More than one slice can open. Only streams that Node refused, and so never announced, are ever dropped. */
const MAX_UNANNOUNCED = 8192;

type KnownStream = Http2Stream & { [FACTS]?: StreamFacts };

/** The id of the stream on which this one was promised. Known from the session's `stream` event on. */
export function parentIdOf(pushed: Http2Stream): number | undefined {
  return (pushed as KnownStream)[FACTS]?.parentId;
}

/** Whether the peer really ended its body. Node also emits `end` after some resets, and after a cut socket. */
export function sawEndStream(stream: Http2Stream): boolean {
  return (stream as KnownStream)[FACTS]?.sawEndStream ?? false;
}

export function hasCodingSender(stream: Http2Stream): boolean {
  return (stream as KnownStream)[FACTS]?.hasCodingSender ?? false;
}

/** Pairs the hop's streams with Node's. The hop meets the peer's streams first, and ours second. */
export class FactsKeeper {
  readonly #peerParity: number;
  readonly #unannounced: StreamFacts[] = [];

  constructor(isClient: boolean) {
    this.#peerParity = isClient ? 0 : 1;
  }

  note(facts: StreamFacts, stream: KnownStream | undefined): void {
    if (stream !== undefined) stream[FACTS] = facts;
    else if (facts.id % 2 === this.#peerParity && this.#unannounced.push(facts) > MAX_UNANNOUNCED) {
      this.#unannounced.shift();
    }
  }

  announce(stream: KnownStream): void {
    const id = stream.id as number;
    while ((this.#unannounced[0]?.id ?? id + 1) <= id) {
      const facts = this.#unannounced.shift();
      if (facts?.id === id) stream[FACTS] = facts;
    }
  }
}
