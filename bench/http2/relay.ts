// A slow link on loopback: it holds each direction to a rate, and delays it by half a round trip.
import { once } from "node:events";
import net, { type AddressInfo } from "node:net";

export const BITS_PER_SECOND = 50e6;
export const ROUND_TRIP_MILLISECONDS = 40;
/** Small enough that a large read arrives bit by bit, as it would over a wire. */
const PACKET_SIZE = 8192;

function carry(from: net.Socket, to: net.Socket): void {
  const inFlight: { readonly arrival: number; readonly packet: Buffer }[] = [];
  let busyUntil = 0;

  function deliver(): void {
    while (inFlight[0] && inFlight[0].arrival <= performance.now())
      to.write(inFlight.shift()?.packet as Buffer);
    if (inFlight[0] && !to.destroyed)
      setTimeout(deliver, Math.max(0, inFlight[0].arrival - performance.now()));
  }

  from.on("data", (data: Buffer) => {
    const wasIdle = inFlight.length === 0;
    for (let offset = 0; offset < data.length; offset += PACKET_SIZE) {
      const packet = data.subarray(offset, offset + PACKET_SIZE);
      busyUntil = Math.max(busyUntil, performance.now()) + (packet.length * 8000) / BITS_PER_SECOND;
      inFlight.push({ arrival: busyUntil + ROUND_TRIP_MILLISECONDS / 2, packet });
    }
    if (wasIdle) deliver();
  });
  from.on("error", () => to.destroy()).on("close", () => to.destroy());
}

/** Relays one connection to `port`, and returns the port to make it on. */
export async function relayTo(port: number): Promise<number> {
  const relay = net.createServer({ noDelay: true }, (near) => {
    relay.close();
    const far = net.connect({ host: "127.0.0.1", port, noDelay: true });
    carry(near, far);
    carry(far, near);
  });
  await once(relay.listen(0, "127.0.0.1").unref(), "listening");
  return (relay.address() as AddressInfo).port;
}
