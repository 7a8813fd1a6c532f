/** A sink's `abort` is called only after the write in flight, which a stalled reader holds up for ever. */
export function onAbort(
  controller: WritableStreamDefaultController,
  listener: (reason: unknown) => void,
): void {
  const signal: AbortSignal | undefined = controller.signal;
  signal?.addEventListener("abort", () => listener(signal.reason));
}
