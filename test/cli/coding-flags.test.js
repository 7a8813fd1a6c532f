import { join } from "node:path";
import { afterAll, expect, it } from "vitest";
import { linkOf } from "../../src/node.js";
import { clientOf, read } from "../push/support.js";
import { cleanUp, folderWith, hopzip, startServe } from "./support.js";

afterAll(cleanUp);

const COMMON = Array.from({ length: 100 }, (_, index) => (index * 2654435761) % 1e6).join(" ");
const NAMES = Array.from({ length: 10 }, (_, index) => `${index}.txt`);
const FILES = { "index.html": "page", ...Object.fromEntries(NAMES.map((name) => [name, name + COMMON])) };

it("shares between hopzip serve and the push client, or hopzip get, only if both ask", async () => {
  const pushes = NAMES.flatMap((name) => ["--push", name]);
  const { origin } = await startServe(folderWith(FILES), "--share", ...pushes);
  const bytesWith = async (options) => {
    const client = clientOf(origin, options);
    for (const name of NAMES) expect((await read(client.request(`/${name}`))).body).toBe(FILES[name]);
    return linkOf(client.session).received.codedBytes;
  };
  expect(await bytesWith({ share: true })).toBeLessThan(0.5 * (await bytesWith({})));

  const savingWith = async (...flags) => {
    const { stderr } = await hopzip("get", origin, "-v", "--push", folderWith(), ...flags);
    return Number(/([\d.]+)% saved/.exec(stderr)[1]);
  };
  expect(await savingWith("--share")).toBeGreaterThan(20 + (await savingWith()));
});

it("hopzip serve and hopzip get agree on zstd, and on a zstd dictionary", async () => {
  const folder = folderWith({ ...FILES, dictionary: COMMON });
  const flags = ["--dictionary", join(folder, "dictionary"), "--dictionary-format", "ZSTD"];
  const { origin } = await startServe(folder, ...flags);
  const get = (...args) => hopzip("get", `${origin}/0.txt`, "-v", ...args);
  const got = (coding) => ({ stdout: FILES["0.txt"], stderr: expect.stringMatching(coding) });
  expect(await get(...flags)).toMatchObject(got(/coding: dictionary-128;.* 9\d\.\d% saved/));
  expect(await get("--codings", "zstd")).toMatchObject(got(/coding: zstd;/));
});
