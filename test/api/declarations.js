// Finds every declaration that a user of the package's entries can reach, in a folder of .d.ts files.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseAst } from "rolldown/parseAst";

const nameOf = (node) => node.name ?? node.value;

/** Every node of a syntax tree. */
function* nodesOf(tree) {
  if (tree === null || typeof tree !== "object") return;
  if (tree.type) yield tree;
  for (const child of Object.values(tree)) yield* nodesOf(child);
}

/** The `a` of `a.b.c`. */
const rootOf = (name) => (name.left || name.object ? rootOf(name.left ?? name.object) : name.name);

/** One .d.ts file. A binding is `{ from, name }`, where `from` is missing for a name of this file. */
function readModule(path) {
  const text = readFileSync(path, "utf8");
  const module = { path, text, exports: new Map(), imports: new Map(), declarations: [], globals: [] };
  for (const statement of parseAst(text, { lang: "dts" }).body) {
    const from = statement.source?.value;
    const node = statement.declaration ?? statement;
    const name = (node.declarations?.[0] ?? node).id?.name;
    if (statement.type === "ExportAllDeclaration") throw new Error(`${path}: name each export`);
    if (statement.type === "ExportDefaultDeclaration")
      module.exports.set("default", { name: name ?? node.name });
    else if (statement.declaration) module.exports.set(name, { name });
    if (name) (name === "global" ? module.globals : module.declarations).push({ name, node });
    for (const { local, imported, exported } of statement.specifiers ?? []) {
      if (exported) module.exports.set(nameOf(exported), { from, name: nameOf(local) });
      else module.imports.set(local.name, { from, name: imported ? nameOf(imported) : "default" });
    }
  }
  return module;
}

/** `entries` maps a specifier to its .d.ts file. The report names no file and has no comment, so moves are free. */
export function reportOn(entries) {
  const modules = new Map();
  const reached = new Map();

  function moduleAt(path) {
    if (!modules.has(path)) modules.set(path, readModule(path));
    return modules.get(path);
  }

  function follow(module, { from, name }) {
    if (from?.startsWith(".")) {
      const next = moduleAt(join(dirname(module.path), from.replace(/\.js$/, ".d.ts")));
      return follow(next, next.exports.get(name));
    }
    if (from) return reached.set(`${from} ${name}`, { name, text: `import { ${name} } from "${from}";` });
    if (module.imports.has(name)) return follow(module, module.imports.get(name));
    const own = module.declarations.filter((declaration) => declaration.name === name);
    for (const declaration of [...own, ...module.globals]) add(module, declaration);
  }

  function add(module, { name, node }) {
    if (reached.has(node)) return;
    const text = module.text.slice(node.start, node.end).replace(/^ *\/\*\*.*?\*\/\n/gms, "");
    reached.set(node, { name, text: text.replace(/import\("\.[^"]*"\)\./g, "") });
    for (const part of nodesOf(node)) {
      const used = part.typeName ?? part.exprName ?? part.superClass ?? part.expression;
      if (part.type === "TSImportType" && part.qualifier)
        follow(module, { from: part.source.value, name: rootOf(part.qualifier) });
      else if (used) follow(module, { name: rootOf(used) });
    }
  }

  const lists = Object.entries(entries).map(([specifier, path]) => {
    const entry = moduleAt(path);
    for (const binding of entry.exports.values()) follow(entry, binding);
    return [`"${specifier}" exports`, ...[...entry.exports.keys()].sort()].join("\n    ");
  });
  const sorted = [...reached.values()].sort((one, other) => one.name.localeCompare(other.name, "en"));
  return `${[...lists, ...sorted.map(({ text }) => text)].join("\n\n")}\n`;
}
