import type { EventEmitter } from "node:events";

/**
 * V8 allocates a function straight in its old space if it is assigned to a property where it is written. From there it
 * keeps its whole exchange alive until a full collection, which costs more than the hook itself. This call avoids that.
 */
export function replaceMethod<Target, Name extends keyof Target>(
  target: Target,
  name: Name,
  method: Target[Name],
): void {
  target[name] = method;
}

/**
 * Shows `intercept` each event before its listeners. It answers `false` to withhold the event from them. Returns the
 * function that emits past it.
 *
 * A listener will not do: it cannot withhold an event, and frameworks count a server's listeners or go ahead of them.
 * This replaces a public method, so there is nothing to probe.
 */
export function interceptEvents(
  emitter: EventEmitter,
  intercept: (event: string | symbol, args: unknown[]) => boolean,
): EventEmitter["emit"] {
  const emit = emitter.emit.bind(emitter);
  replaceMethod(
    emitter,
    "emit",
    (event: string | symbol, ...args: unknown[]) => !intercept(event, args) || emit(event, ...args),
  );
  return emit;
}
