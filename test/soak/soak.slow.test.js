import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { it, vi } from "vitest";

// Each test starts several processes, which is slow on a busy machine.
vi.setConfig({ testTimeout: 180_000 });

const RUN = fileURLToPath(new URL("run.js", import.meta.url));

function soak(words, preload) {
  const env = { ...process.env, NODE_OPTIONS: preload ? `--import=${preload}` : "" };
  const parameters = [RUN, ...words.split(" "), "--seed", process.env.SEED ?? "1951"];
  return new Promise((resolve) => {
    execFile(process.execPath, parameters, { env }, (error, stdout, stderr) => {
      resolve({ code: error ? error.code : 0, output: stdout + stderr });
    });
  });
}

it("a short soak injects each kind of fault, and finds no defect", async ({ expect }) => {
  const { code, output } = await soak("--requests 2000 --connections 20");
  expect(code, output).toBe(0);
  expect(output).toContain("bodies sent in a shared context");
  for (const fault of ["flipped in coded frames", "codings switched", "killed", "sockets cut", "cancelled"]) {
    expect(output).toMatch(new RegExp(`injected: .*${fault}`));
  }
});

it("the soak fails on wrong and short bodies, and on leaks", async ({ expect }) => {
  const { code, output } = await soak(
    "--requests 400 --connections 20",
    new URL("sabotage.js", import.meta.url),
  );
  expect(code, output).toBe(1);
  for (const body of ["wrong request", "short request", "wrong response", "short response"]) {
    expect(output).toContain(`a ${body} body ended cleanly`);
  }
  expect(output).toContain("steady origin still holds 1 contexts and 0 bytes");
  expect(output).toMatch(/client still holds 0 contexts and [1-9]\d* bytes/);
  expect(output).toMatch(/client keeps \d+ closed connections/);
  expect(output).toContain("client: memory (live) did not level off");
});

it("the soak fails when a process dies", async ({ expect }) => {
  const crash = "data:text/javascript,process.argv.includes('proxy')&&process.exit(7)";
  expect(await soak("--requests 100", crash)).toEqual({
    code: 1,
    output: expect.stringMatching(/proxy.* died \(7\)/),
  });
});

it("idle event streams give their encoders back, and are coded again later", async ({ expect }) => {
  const { code, output } = await soak("idle --streams 300 --seconds 1 --idle-timeout 200");
  expect(code, output).toBe(0);
  expect(output).toMatch(/at once +300 +0 /);
});

it("sharing stays within the budget, and gives all back when idle", async ({ expect }) => {
  const { code, output } = await soak("sharing --connections 20 --keys 300");
  expect(code, output).toBe(0);
});

it("browsers get the right bodies with the cache, deltas and a site dictionary on", async ({ expect }) => {
  const { code, output } = await soak("browsers --requests 3000");
  expect(code, output).toBe(0);
});

it("hostile peers are refused within the caps, while an honest one is served", async ({ expect }) => {
  const { code, output } = await soak("hostile");
  expect(code, output).toBe(0);
});
