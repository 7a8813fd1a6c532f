// Stock Node is the oracle for `compression()` and `attach` with `contentEncoding`. Each expectation is made from the
// stock run and the program, by the rules of docs/middleware.md, where each tolerated difference has its name.
import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { runExchange } from "./exchange.js";
import { BREAKING_ENDINGS, bodyLength, hasLateInner } from "./programs.js";

const OF_PLAIN_BYTES = ["content-length", "accept-ranges", "content-digest"];
const FRAMING = ["transfer-encoding", "content-length"];
const OFFERS = ["link", "use-as-dictionary"];

/** Under `compression()`, a mistake that the package survives must give what the program without it gives. */
function withoutMistakes(program) {
  const [name, size, form] = program.ending;
  const ending = [
    { lateWrite: "endQuietly", lateEnd: "endQuietly" }[name] ?? name,
    size,
    form === "arrayBuffer" ? "buffer" : form,
  ];
  return { ...program, ending };
}

/** Once a header is set, node:http keeps only the last of `writeHead`'s repeated names, or refuses a list of pairs. */
function isRepeatedLineLost({ protocol, mount, head, inner, outer }) {
  if (!protocol.startsWith("HTTP/1")) return false;
  if (head === "list" || head === "pairs") return inner === "session" || outer === "session";
  return (
    (head === "object" || head === "reason") &&
    inner === "session" &&
    mount === "compression" &&
    outer !== "session"
  );
}

/** Whether the response must have a Content-Encoding, must have none, or may go either way. */
function mustCompress(program) {
  const { protocol, type, status, method, accept, lines, file, framing, ending, head } = program;
  const isBarred = lines.some(([, value]) => value === "no-transform") && head !== "implicit";
  const keepsAllLines = head !== "implicit" && !/bject|reason/.test(head);
  if (accept === "identity" || method === "HEAD" || (isBarred && (keepsAllLines || protocol === "core")))
    return false;
  if (head !== "implicit" && (type === "image/png" || [204, 206, 304].includes(status))) return false;
  const isUsual =
    type?.startsWith("text/") &&
    !isBarred &&
    !program.isNoise &&
    !program.isRefusedFirst &&
    head !== "implicit";
  const isLong = file
    ? file.size > 2000 && !file.isRefused && [undefined, "edits"].includes(file.statCheck)
    : bodyLength(program) >= 1026;
  const canStream = protocol !== "HTTP/1.0" || framing === "none";
  return isUsual && isLong && canStream && ending[0] !== "endByPrototype" ? true : undefined;
}

/** Takes the changes that compression makes out of both views, and checks that they were made. */
function alignHeaders(got, wanted, program) {
  const remove = (name) => [got, wanted].map((view) => delete view.headers[name]);
  const membersOf = ({ headers }) => headers.vary?.join(", ").split(", ") ?? [];
  const coding = got.headers["content-encoding"]?.join();
  const varies = membersOf(got).includes("Accept-Encoding");
  assert.deepEqual(
    membersOf(got).filter((name) => !/^(Accept-Encoding|Available-Dictionary)$/.test(name)),
    membersOf(wanted),
  );
  remove("vary");
  if (program.hasDictionaries) OFFERS.map(remove);
  const isDescribed =
    varies && program.accept !== "identity" && (program.method === "HEAD" || wanted.status === 304);
  if (!coding && !isDescribed) return;

  assert.ok(varies, "Vary lacks Accept-Encoding");
  const [tag] = wanted.headers.etag ?? [];
  if (tag === '"v1"' && (coding || got.headers.etag[0] !== tag)) {
    assert.match(got.headers.etag.join(), new RegExp(`^W/"v1-hopzip-${coding ?? "\\w+"}"$`));
    remove("etag");
  }
  if (coding) {
    assert.ok(`${program.accept}, dcz`.split(", ").includes(coding), `${coding} was not asked for`);
    delete got.headers["content-encoding"];
    if (coding === "dcz") assert.match(got.headers["cache-control"].join(), /private/);
    if (coding === "dcz") remove("cache-control");
    FRAMING.map(remove);
    delete wanted.trailers["content-digest"];
  }
  for (const name of OF_PLAIN_BYTES) if (coding || !got.headers[name]) delete wanted.headers[name];
}

/** By name: whether it applies, and what is then no longer compared. */
export const TOLERATED = {
  "a cut shows": {
    applies: ({ ending, framing }, got) =>
      (BREAKING_ENDINGS.includes(ending[0]) || /^too\w+$/.test(framing)) && got.client.body === "broken",
    drop: (run) => Object.assign(run, { client: undefined }),
  },
  "the first write encodes the head": {
    applies: ({ steps }) => steps.slice(1).some(([name]) => name === "flushHeaders"),
    drop({ client }) {
      for (const name of ["content-disposition", "x-name"]) client?.headers[name]?.fill("beyond ASCII");
    },
  },
  "close ends the body": {
    applies: ({ ending }) => ending[0] === "writeAndClose",
    drop(run) {
      run.seen = run.seen.filter((note) => !/aborted|after the end|finish/.test(note));
    },
  },
};

function differences(program, got, wanted, tally) {
  const views = structuredClone([got, wanted]);
  const [{ client }] = views;
  const coding = client?.headers["content-encoding"];
  if (got.hung) return { hung: got.seen };
  if (client.status) {
    const isDue = mustCompress(program);
    if (isDue !== undefined && isDue !== Boolean(coding)) return { coding, isDue };
    if (wanted.client.status) alignHeaders(client, views[1].client, program);
  }
  for (const [name, { applies, drop }] of Object.entries(TOLERATED)) {
    if (isDeepStrictEqual(...views) || !applies(program, got)) continue;
    const before = JSON.stringify(views);
    views.forEach(drop);
    if (JSON.stringify(views) !== before) tally.tolerate(name);
  }
  return isDeepStrictEqual(...views) ? undefined : { got: views[0], wanted: views[1] };
}

export async function compare(program, subject, tally) {
  const isForgiving = program.mount !== "attach";
  const got = await runExchange(program, subject);
  let model = isForgiving ? withoutMistakes(program) : program;
  // The package takes the Content-Length off a body that it compresses, so one that is too short does no harm.
  const isStreamed = got.client?.headers["content-encoding"] && !got.client.headers["content-length"];
  if (isForgiving && isStreamed && program.framing === "tooShort")
    model = { ...model, framing: "tooShort, put right" };
  if (isRepeatedLineLost(program)) {
    model = { ...model, head: "setAndWrite", reason: program.head === "reason" ? "Fine" : undefined };
    tally.tolerate("every line is sent");
  }
  if (hasLateInner(program)) tally.tolerate("the first write fixes the head");
  const wanted = await runExchange(model);
  if (wanted.hung) return tally.skip("stock Node hangs");
  const found = differences(model, got, wanted, tally);
  for (let again = 0; found && again < 5; again++) {
    if (!isDeepStrictEqual(await runExchange(model), wanted))
      return tally.skip("stock Node disagrees with itself");
  }
  assert.equal(found, undefined, `${JSON.stringify(program)}\n${JSON.stringify(found)}`);
  tally.compared++;
}
