// RFC 9842 against what we did not write: Chromium, Vite, nginx's cache, and KV in workerd.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import http from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import express from "express";
import compression from "hopzip/compression";
import { expect, inject, it, onTestFinished, vi } from "vitest";
import { BROWSER, decodeAsBrowser, holding, script } from "../content/browser.js";
import { NATIVE_ZSTD } from "../support/native-zstd.js";
import { describeWith } from "../support/needs.js";
import { closedPort, listen } from "../support/servers.js";
import { withPage } from "./hosts/chromium.js";
import { chromium, workerd } from "./hosts/index.js";
import { run, tool } from "./hosts/processes.js";

const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 100 });
const newFolder = () => mkdtempSync(join(inject("project").folder, "deltas-"));

async function get(url, headers, dictionary) {
  const [response] = await once(http.get(url, { headers, agent: false }), "response");
  const wire = await buffer(response);
  const coding = response.headers["content-encoding"];
  return { headers: response.headers, coding, wire, body: decodeAsBrowser(coding, wire, dictionary) };
}

/** Resolves to the server, and a list that gains the path and the coding of each answer. */
async function startExpress(port, ...layers) {
  const answers = [];
  const log = (request, response, next) => {
    response.on("finish", () => answers.push([request.originalUrl, response.getHeader("content-encoding")]));
    next();
  };
  const server = http.createServer(express().use(log, ...layers));
  return { server, answers, port: await listen(server, port) };
}

async function buildRelease(folder, release) {
  writeFileSync(join(folder, "index.html"), '<!doctype html><script type="module" src="./main.js"></script>');
  writeFileSync(join(folder, "library.js"), script(release, 6000));
  writeFileSync(
    join(folder, "main.js"),
    `import * as library from "./library.js"; globalThis.library = library; document.title = "release ${release}";`,
  );
  await run(process.execPath, [tool("vite/bin/vite.js"), "build"], { cwd: folder });
  const path = `/assets/${readdirSync(join(folder, "dist/assets"))[0]}`;
  return { path, bytes: readFileSync(join(folder, "dist", path)) };
}

describeWith([...chromium.needs, NATIVE_ZSTD], "Chromium", () => {
  it.each([
    ["alone", {}],
    ["beside a site dictionary", { siteDictionary: script(0) }],
  ])("runs the second release of a Vite application from a delta, %s", async (_, more) => {
    const folder = newFolder();
    const deploy = (port) =>
      startExpress(
        port,
        compression({ deltas: join(folder, ".hopzip"), ...more }),
        express.Router().use("/assets", express.static(join(folder, "dist/assets"), { maxAge: "1y" })),
        express.static(join(folder, "dist"), { etag: false, lastModified: false }),
      );
    await withPage(async (page) => {
      const old = await buildRelease(folder, 1);
      const first = await deploy(0);
      const origin = `http://localhost:${first.port}`;
      await page.goto(origin);
      expect([await page.title(), first.answers]).toEqual([
        "release 1",
        expect.arrayContaining([[old.path, "br"]]),
      ]);
      await eventually(() =>
        expect(readdirSync(join(folder, ".hopzip")).filter((name) => !name.endsWith(".tmp"))).toHaveLength(2),
      );
      first.server.stop();

      const next = await buildRelease(folder, 2);
      const second = await deploy(first.port);
      // An earlier visitor, whose request has the delta made.
      const visitor = { ...holding(old.bytes), host: `localhost:${first.port}` };
      await eventually(async () =>
        expect((await get(`http://127.0.0.1:${first.port}${next.path}`, visitor, old.bytes)).coding).toBe(
          "dcz",
        ),
      );
      second.answers.length = 0;
      await page.goto(origin);
      expect([await page.title(), second.answers]).toEqual([
        "release 2",
        expect.arrayContaining([[next.path, "dcz"]]),
      ]);
      const sizes = await page.evaluate(
        (url) => performance.getEntriesByName(url)[0].toJSON(),
        origin + next.path,
      );
      expect([sizes.decodedBodySize, sizes.encodedBodySize < next.bytes.length / 100]).toEqual([
        next.bytes.length,
        true,
      ]);
    });
  });

  it("fetches a trained site dictionary, and decodes pages, answers and live streams with it", async () => {
    const folder = newFolder();
    const orderOf = (id) => JSON.stringify({ id, lines: String(script(id, 330)).split("\n").slice(280) });
    writeFileSync(
      join(folder, "orders.jsonl"),
      Array.from({ length: 200 }, (_, id) => `${orderOf(id)}\n`).join(""),
    );
    const cli = fileURLToPath(new URL("../../dist/src/cli/main.js", import.meta.url));
    await run(process.execPath, [cli, "train", "orders.jsonl", "-o", "site.dict"], { cwd: folder });
    const routes = express
      .Router()
      .get("/", (_, response) => response.send(`<!doctype html><title>shop</title><pre>${orderOf(1)}</pre>`))
      .get("/order", (_, response) => response.type("json").send(orderOf(777)))
      .get("/events", (_, response) => response.type("text/event-stream").write(`data: ${orderOf(778)}\n\n`));
    const { port, answers } = await startExpress(
      0,
      compression({ siteDictionary: readFileSync(join(folder, "site.dict")) }),
      routes,
    );

    await withPage(async (page) => {
      await page.goto(`http://localhost:${port}/`);
      const fetchOrder = () =>
        page.evaluate(() =>
          fetch("/order", { cache: "reload" }).then(async (answer) => [
            answer.headers.get("content-encoding"),
            await answer.text(),
          ]),
        );
      await eventually(async () => expect(await fetchOrder()).toEqual(["dcz", orderOf(777)]));
      const firstEvent = async () => {
        const answer = await fetch("/events");
        let text = "";
        for await (const piece of answer.body.pipeThrough(new TextDecoderStream())) {
          text += piece;
          if (text.endsWith("\n\n")) break;
        }
        return [answer.headers.get("content-encoding"), text];
      };
      expect(await page.evaluate(firstEvent)).toEqual(["dcz", `data: ${orderOf(778)}\n\n`]);
      await page.goto(`http://localhost:${port}/?again`);
      expect([await page.textContent("pre"), answers]).toEqual([
        orderOf(1),
        expect.arrayContaining([["/?again", "dcz"]]),
      ]);
    });
  });
});

async function startNginx(upstreamPort, more) {
  const folder = newFolder();
  const port = await closedPort();
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path temp;`);
  writeFileSync(
    join(folder, "nginx.conf"),
    `daemon off; master_process off; pid nginx.pid; error_log stderr; ${process.getuid?.() === 0 ? "user root;" : ""} events {}
    http {
      access_log off; ${paths.join(" ")} proxy_cache_path cache keys_zone=site:1m;
      server {
        listen 127.0.0.1:${port};
        location / { proxy_pass http://127.0.0.1:${upstreamPort}; proxy_cache site; add_header X-Cache $upstream_cache_status; ${more} }
      }
    }`,
  );
  const nginx = spawn("nginx", ["-p", folder, "-c", "nginx.conf", "-e", "stderr"], { stdio: "inherit" });
  onTestFinished(() => nginx.kill());
  await eventually(() => get(`http://127.0.0.1:${port}/none`));
  return `http://127.0.0.1:${port}`;
}

describeWith(["nginx", NATIVE_ZSTD], "nginx's cache in front", () => {
  const releases = [1, 2, 3].map((release) => script(release, 1200));
  const pathOf = (release) => `/app.4f3a2b1${release}.js`;
  async function startSite() {
    const deltas = newFolder();
    const serve = ({ path }, response) =>
      response
        .type("js")
        .set("cache-control", "public, max-age=600")
        .send(releases[/(\d)\.js$/.exec(path)?.[1]]);
    const { port } = await startExpress(0, compression({ deltas }), serve);
    const direct = `http://127.0.0.1:${port}`;
    for (const old of [0, 1]) {
      await get(direct + pathOf(old), BROWSER);
      await eventually(async () =>
        expect((await get(direct + pathOf(2), holding(releases[old]), releases[old])).coding).toBe("dcz"),
      );
    }
    return port;
  }
  const clients = [releases[0], releases[1], undefined];
  const visitAll = async (origin) => {
    const seen = [];
    for (const held of [...clients, ...clients]) {
      const { coding, body, headers } = await get(origin + pathOf(2), held ? holding(held) : BROWSER, held);
      expect(body.equals(releases[2])).toBe(true);
      seen.push(`${coding} ${headers["x-cache"]}`);
    }
    return seen;
  };

  it("gives each client the delta for its own dictionary, and keeps only the ordinary coding", async () => {
    const origin = await startNginx(await startSite(), "");
    expect(await visitAll(origin)).toEqual([
      "dcz MISS",
      "dcz MISS",
      "br MISS",
      "dcz MISS",
      "dcz MISS",
      "br HIT",
    ]);
  });

  it("serves no garbage even if it ignores Vary", async () => {
    const origin = await startNginx(await startSite(), "proxy_ignore_headers Vary;");
    expect(await visitAll(origin)).toEqual(["dcz MISS", "dcz MISS", "br MISS", "br HIT", "br HIT", "br HIT"]);
  });
});

describeWith([...workerd.needs, NATIVE_ZSTD], "the example Worker", () => {
  it("keeps its script in KV, and sends the next release as a delta", async () => {
    const folder = join(inject("project").folder, "worker");
    const port = await closedPort();
    const url = `http://127.0.0.1:${port}/app.js`;
    async function deploy(release, visit) {
      const flags = [
        "dev",
        "--ip",
        "127.0.0.1",
        "--port",
        port,
        "--inspector-port",
        "0",
        "--var",
        `RELEASE:${release}`,
      ];
      const env = { ...process.env, WRANGLER_SEND_METRICS: "false", CLOUDFLARE_CF_FETCH_ENABLED: "false" };
      const wrangler = spawn(tool("node24/bin/node"), [tool("wrangler/bin/wrangler.js"), ...flags], {
        cwd: folder,
        env,
        detached: true,
        stdio: "ignore",
      });
      try {
        return await eventually(visit);
      } finally {
        process.kill(-wrangler.pid, "SIGKILL");
        await once(wrangler, "exit");
      }
    }
    const old = await deploy(1, async () => {
      const { body, headers } = await get(url, BROWSER);
      expect(headers["use-as-dictionary"]).toBe('match="/app.js"');
      // A delta of the script against itself shows that it is in KV.
      expect((await get(url, holding(body), body)).coding).toBe("dcz");
      return body;
    });
    await deploy(2, async () => {
      const { coding, wire, body } = await get(url, holding(old), old);
      expect([coding, String(body), wire.length < 100]).toEqual([
        "dcz",
        String(old).replace("release = 1", "release = 2"),
        true,
      ]);
    });
  });
});
