import { once } from "node:events";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import { attach, wrapCredentials } from "hopzip/grpc";
import { describe, expect, it, onTestFinished } from "vitest";
import { Logs, logService } from "../../examples/grpc/setup.js";
import { describeWith } from "../support/needs.js";
import { text } from "../support/servers.js";
import { certificate } from "../support/tls.js";

const LONG = String(text(100_000));
const plain = () => [grpc.ServerCredentials.createInsecure(), grpc.credentials.createInsecure()];
function tls() {
  const [cert, key] = [certificate().cert, certificate().key].map((pem) => Buffer.from(pem));
  return [
    grpc.ServerCredentials.createSsl(cert, [{ cert_chain: cert, private_key: key }], true),
    grpc.credentials.createSsl(cert, key, cert),
  ];
}

/** `options` of false leave that end stock. `links` are the server's. */
async function start(makeCredentials, { server: options = {}, service = logService } = {}) {
  const [serverCredentials, credentials] = makeCredentials();
  const links = [];
  const server = new grpc.Server();
  if (options) attach(server, { ...options, onLink: (link) => links.push(link) });
  server.addService(Logs.service, service);
  const port = await promisify(server.bindAsync).call(server, "127.0.0.1:0", serverCredentials);
  onTestFinished(() => server.forceShutdown());
  function open(chosen) {
    const direct = { "grpc.enable_http_proxy": 0, "grpc.ssl_target_name_override": "localhost" };
    const client = new Logs(`127.0.0.1:${port}`, chosen, direct);
    onTestFinished(() => client.close());
    return { client, put: promisify(client.put).bind(client) };
  }
  return { server, links, credentials, open };
}

const isCoded = ({ received }) => received.codedBytes < received.bodyBytes / 2;

function bothEnds(makeCredentials) {
  it("codes a unary call", async () => {
    const { open, credentials, links } = await start(makeCredentials);
    expect(await open(wrapCredentials(credentials)).put({ text: LONG })).toEqual({ length: LONG.length });
    expect(links.map(isCoded)).toEqual([true]);
  });

  it("codes a stream, and holds no message back", async () => {
    const { open, credentials, links } = await start(makeCredentials);
    const call = open(wrapCredentials(credentials)).client.ship();
    for (let n = 0; n < 50; n++) {
      call.write({ text: LONG.slice(0, 300 + n) });
      expect(await once(call, "data")).toEqual([{ length: 300 + n }]);
    }
    expect(await once(call.end().resume(), "status")).toMatchObject([{ code: grpc.status.OK }]);
    expect(links.map(isCoded)).toEqual([true]);
  });

  it.each([
    [true, true, true],
    [true, false, false],
    [false, true, false],
  ])(
    "with share %s on the client and %s on the server, small unary calls shrink: %s",
    async (client, server, shrink) => {
      const { open, credentials, links } = await start(makeCredentials, { server: { share: server } });
      const { put } = open(wrapCredentials(credentials, { share: client }));
      for (let n = 0; n < 30; n++) {
        const line = `${n} ${LONG.slice(0, 150)}`;
        expect(await put({ text: line })).toEqual({ length: line.length });
      }
      expect(links.map(isCoded)).toEqual([shrink]);
      expect(links[0].sent.codedBytes).toBeLessThanOrEqual(links[0].sent.bodyBytes);
    },
  );

  it("works with a stock server", async () => {
    const { open, credentials } = await start(makeCredentials, { server: false });
    expect(await open(wrapCredentials(credentials)).put({ text: LONG })).toEqual({ length: LONG.length });
  });

  it("keeps a stock client's connection apart from its own", async () => {
    const { open, credentials, links } = await start(makeCredentials);
    for (const chosen of [credentials, wrapCredentials(credentials), credentials]) {
      expect(await open(chosen).put({ text: LONG })).toEqual({ length: LONG.length });
    }
    expect(links.map(isCoded)).toEqual([false, true]);
  });

  it("gives the statuses that stock gRPC gives", async () => {
    async function statuses(hasHopzip) {
      const put = ({ request }, answer) =>
        request.text === "fail" && answer({ code: 5, details: "no such log" });
      const site = await start(makeCredentials, { server: hasHopzip && {}, service: { ...logService, put } });
      const { client, put: call } = site.open(
        hasHopzip ? wrapCredentials(site.credentials) : site.credentials,
      );
      const failed = await call({ text: "fail" }).catch(({ code, details }) => [code, details]);
      const late = await call({ text: LONG }, { deadline: Date.now() + 50 }).catch(({ code }) => code);
      const stream = client.ship();
      stream.write({ text: LONG });
      await once(stream, "data");
      // On TLS, what stock gRPC makes of a forced shutdown depends on whether a write is in flight.
      if (makeCredentials === tls) stream.cancel();
      else site.server.forceShutdown();
      return [failed, late, (await once(stream, "error"))[0].code];
    }
    expect(await statuses(true)).toEqual(await statuses(false));
  });

  it("shuts down gracefully, after the call in flight", async () => {
    let isDown;
    const put = (call, answer) => {
      isDown = promisify(server.tryShutdown).call(server);
      setTimeout(logService.put, 20, call, answer);
    };
    const { server, open, credentials } = await start(makeCredentials, { service: { ...logService, put } });
    expect(await open(wrapCredentials(credentials)).put({ text: LONG })).toEqual({ length: LONG.length });
    await isDown;
  });
}

describe("gRPC without TLS", () => bothEnds(plain));

describeWith(["openssl"], "gRPC with TLS", () => {
  bothEnds(tls);

  const token = grpc.credentials.createFromMetadataGenerator((_, done) =>
    done(null, grpc.Metadata.fromHttp2Headers({ authorization: "Bearer secret" })),
  );
  it.each([
    ["before", (ssl) => wrapCredentials(ssl.compose(token)), false],
    ["after", (ssl) => grpc.credentials.combineChannelCredentials(wrapCredentials(ssl), token), false],
    ["with codeCredentialed", (ssl) => wrapCredentials(ssl.compose(token), { codeCredentialed: true }), true],
  ])("sees call credentials that were added %s", async (_, combine, coded) => {
    const seen = [];
    const put = (call, answer) => {
      seen.push(call.metadata.get("authorization")[0], call.getAuthContext().sslPeerCertificate.subject.CN);
      logService.put(call, answer);
    };
    const { open, credentials, links } = await start(tls, { service: { ...logService, put } });
    await open(combine(credentials)).put({ text: LONG });
    expect([seen, links.map(isCoded)]).toEqual([["Bearer secret", "localhost"], [coded]]);
  });

  it("refuses a server that it does not trust", async () => {
    const { open } = await start(tls);
    const { put } = open(wrapCredentials(grpc.credentials.createSsl(Buffer.from(certificate("other").cert))));
    await expect(put({ text: "" })).rejects.toMatchObject({ code: grpc.status.UNAVAILABLE });
  });
});

it("names each mistake in its use", async () => {
  const insecure = grpc.credentials.createInsecure();
  const { server: bound } = await start(plain, { server: false });
  expect(() => attach({})).toThrow("takes a Server");
  expect(() => attach(bound)).toThrow("before bindAsync");
  expect(() => attach(attach(new grpc.Server()))).toThrow("already attached");
  expect(() => attach(new grpc.Server(), { level: 99 })).toThrow("level");
  expect(() => wrapCredentials(grpc.ServerCredentials.createInsecure())).toThrow("takes channel credentials");
  expect(() => wrapCredentials(insecure, { level: 99 })).toThrow("level");
  expect(() => wrapCredentials(wrapCredentials(insecure))).toThrow("wrapped already");
});
