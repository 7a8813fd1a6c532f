#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { Command } from "commander";
import { benchCommand } from "./bench.js";
import { compressCommand, decompressCommand } from "./compress.js";
import { getCommand } from "./get.js";
import { runProgram } from "./program.js";
import { proxyCommand } from "./proxy.js";
import { serveCommand } from "./serve.js";
import { trainCommand } from "./train.js";

const manifest = JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url), "utf8"));

// Each file only declares its flags. Its action imports what does the work, so no command pays for another.
const commands = [
  serveCommand(),
  getCommand(),
  proxyCommand(),
  compressCommand(),
  decompressCommand(),
  trainCommand(),
  benchCommand(),
];

await runProgram(new Command("hopzip").description(manifest.description).version(manifest.version), commands);
