import { expect, it, onTestFinished, vi } from "vitest";
import { watchSending } from "../../src/node/http2/sender.js";

it("counts progress within one write, and a stall from the last of it", () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const socket = { once() {}, writableLength: 1000, _handle: { writeQueueSize: 1000 } };
  const onStall = vi.fn();
  watchSending(socket, 400, onStall);
  for (let step = 0; step < 10; step++) {
    vi.advanceTimersByTime(300);
    socket._handle.writeQueueSize--;
  }
  vi.advanceTimersByTime(399);
  expect(onStall).not.toHaveBeenCalled();
  vi.advanceTimersByTime(101);
  expect(onStall).toHaveBeenCalledOnce();
});
