// A program is plain data: a channel, and a few calls with what each end sends and how the call ends.
const SIZES = [0, 30, 30, 400, 400, 5000, 70_000, 400_000];
const KINDS = ["unary", "clientStream", "serverStream", "bidi", "bidi"];

export function makeProgram(random) {
  const { chance, int, pick } = random;
  const calls = Array.from({ length: 1 + int(3) }, () => makeCall(random));
  return {
    isSecure: chance(0.3),
    hopzipAt: pick(["both", "both", "both", "server", "client"]),
    options: chance(0.4) ? { share: true } : {},
    channel: {
      ...(chance(0.15) && { "grpc-node.flow_control_window": 1 << 20 }),
      ...(chance(0.15) && { "grpc.default_compression_algorithm": 2 }),
    },
    isConcurrent: chance(0.5),
    calls,
    ending: pick([
      "close",
      "close",
      "tryShutdown during a call",
      "forceShutdown during a call",
      "cut during a call",
    ]),
  };
}

function makeCall({ chance, int, pick }) {
  const kind = pick(KINDS);
  const sizes = (isStream) => Array.from({ length: isStream ? int(5) : 1 }, () => pick(SIZES));
  return {
    kind,
    requests: sizes(kind === "clientStream" || kind === "bidi"),
    responses: sizes(kind === "serverStream" || kind === "bidi"),
    hasToken: chance(0.2),
    sendsMetadata: chance(0.5),
    serverReader: pick(["events", "for await"]),
    clientReader: pick(["events", "for await", "slow"]),
    ending: pick([
      "ok",
      "ok",
      "ok",
      "error",
      "early error",
      "cancel",
      "cancel",
      "cancel in a write",
      "cancel at once",
    ]),
  };
}
