import { type ChildProcess, fork } from "node:child_process";
import type { Usage } from "./orders.js";
import type { ServerKind } from "./server.js";

/** A handle on a server process. The process ends when it is stopped, or when this one does. */
export class RemoteServer {
  readonly #child: ChildProcess;
  port = 0;

  private constructor(script: URL) {
    this.#child = fork(script, { serialization: "advanced" });
  }

  static start(kind: ServerKind, body: Uint8Array): Promise<RemoteServer> {
    return RemoteServer.launch(new URL("./server.js", import.meta.url), { kind, body });
  }

  /** For any script that calls `serveOrders`. */
  static async launch(script: URL, order: object): Promise<RemoteServer> {
    const server = new RemoteServer(script);
    server.port = await server.#ask<number>(order);
    return server;
  }

  usage(): Promise<Usage> {
    return this.#ask("usage");
  }

  watchForStalls(): Promise<Usage> {
    return this.#ask("watch");
  }

  stop(): void {
    this.#child.kill();
  }

  #ask<Answer>(order: object | "watch" | "usage"): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const onExit = (): void => reject(new Error("the benchmark's server stopped"));
      this.#child.once("exit", onExit).once("message", (answer) => {
        this.#child.off("exit", onExit);
        resolve(answer as Answer);
      });
      this.#child.send(order);
    });
  }
}
