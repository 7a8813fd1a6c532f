// One connection each, opened again when it is lost. A client is a function from a plan to how its exchange ended.
import { Agent } from "node:http";
import { connect, request } from "hopzip/node";
import { checkBody, lengthField, quitQuietly, sendBody } from "./bodies.js";
import { count, reportFault } from "./probe.js";

/** Just short of the proxy's own time-out, which would turn a hang into a 504. */
const HANG_MS = 55_000;
/** The idle timer would free a forgotten encoder, and so hide it. */
const OPTIONS = { idleTimeout: Infinity };

function fieldsOf(plan) {
  const layers = plan.layers && { layers: plan.layers };
  return { plan: JSON.stringify(plan), ...layers, ...(plan.up && lengthField(plan.up)) };
}

/** `open(signal, onResponse)` starts the request, and returns where its body goes. */
function exchange(plan, open) {
  return new Promise((resolve) => {
    const controller = plan.cancels || plan.up?.quitAt ? new AbortController() : undefined;
    let isOver = false;
    let hasResponse = false;
    const settle = (ending) => {
      if (isOver) return;
      isOver = true;
      clearTimeout(hang);
      resolve(ending);
    };
    const cancel = (what) => {
      if (isOver) return;
      count(`injected: ${what} cancelled by the client`);
      settle("cancelled");
      if (plan.quitsBy === "error") controller.abort();
      else quitQuietly(sink, plan);
    };
    const hang = setTimeout(() => {
      reportFault(
        `an exchange hung: ${JSON.stringify({ ...plan, hasResponse, stream: sink.state, session: sink.session?.state })}`,
      );
      settle("hung");
      sink.destroy(new Error("hung"));
    }, HANG_MS);

    const sink = open(controller?.signal, (status, source) => {
      hasResponse = true;
      if (status !== 200) return settle(`status ${status}`, source.on("error", () => {}).resume());
      checkBody(source, plan.down, ({ ending, defect, received }) => {
        if (defect && !isOver) {
          reportFault(
            `a ${defect} response body ended cleanly, at ${received} bytes: ${JSON.stringify(plan)}`,
          );
        }
        settle(ending);
      });
      if (plan.cancels === "on data") source.once("data", () => cancel("responses"));
    });
    const onLost = () => hasResponse || settle("no response");
    sink.on("error", onLost).on("close", onLost);
    if (plan.cancels === "at once") setImmediate(cancel, "requests");
    if (plan.up) sendBody(sink, plan.up, () => cancel("uploads"));
    else sink.end();
  });
}

export function http2Client(port) {
  let session;
  return (plan) =>
    exchange(plan, (signal, onResponse) => {
      if (!session || session.closed || session.destroyed) {
        count("connections opened: HTTP/2");
        session = connect(`http://127.0.0.1:${port}`, { ...OPTIONS, share: true }).on("error", () => {});
      }
      const stream = session.request({ ":method": plan.up ? "POST" : "GET", ...fieldsOf(plan) }, { signal });
      return stream.on("response", (fields) => onResponse(fields[":status"], stream));
    });
}

export function http1Client(port) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  return (plan) =>
    // Stock Node throws from the agent's socket when a signal aborts a response that has arrived whole.
    exchange({ ...plan, quitsBy: "destroy" }, (_signal, onResponse) => {
      const method = plan.up ? "POST" : "GET";
      const options = { method, headers: fieldsOf(plan), agent, codeRequests: true, ...OPTIONS };
      return request(`http://127.0.0.1:${port}`, options, (response) =>
        onResponse(response.statusCode, response),
      );
    });
}
