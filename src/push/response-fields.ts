import type { OutgoingHttpHeaders, ServerHttp2Stream } from "node:http2";

/** The ways to respond on a stream, and which argument of each holds the fields. */
const FIELDS_ARGUMENT = { respond: 0, respondWithFD: 1, respondWithFile: 1 };

type Responders = Record<string, (...args: unknown[]) => void>;

function withLine(fields: OutgoingHttpHeaders | unknown[], name: string, value: string): unknown {
  if (Array.isArray(fields)) return [...fields, name, value];
  return { ...fields, [name]: [fields[name] ?? [], value].flat() };
}

/** Adds a field line to the response that the application is yet to send. A stream has no `setHeader`. */
export function addResponseField(stream: ServerHttp2Stream, name: string, value: string): void {
  const responders = stream as unknown as Responders;
  for (const [method, at] of Object.entries(FIELDS_ARGUMENT)) {
    const respond = responders[method];
    responders[method] = (...args) => {
      args[at] = withLine((args[at] ?? {}) as OutgoingHttpHeaders, name, value);
      respond?.apply(stream, args);
    };
  }
}
