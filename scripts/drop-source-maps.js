// Source maps point into src/, which only a checkout has. npm runs `prepare` for an install in a checkout, which
// keeps them, and also for a tarball or an install from a git URL, which must not name files that they lack.
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const { npm_command: command, npm_config_local_prefix: project } = process.env;
const isForCheckout = project === process.cwd() && command !== "pack" && command !== "publish";

if (!isForCheckout) {
  for (const name of readdirSync("dist", { recursive: true }).filter((name) => name.endsWith(".map"))) {
    const script = join("dist", name.slice(0, -".map".length));
    writeFileSync(script, readFileSync(script, "utf8").replace(/^\/\/# sourceMappingURL=.*\n?/m, ""));
    rmSync(`${script}.map`);
  }
}
