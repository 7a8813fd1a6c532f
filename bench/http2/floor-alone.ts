// node dist/bench/http2/floor-alone.js FILE [EFFORT]: only that part of `hopzip bench http2`, in about 90 seconds.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { describeMachine, renderTable } from "../report.js";
import { measureFloor } from "./floor.js";
import { ratesTable } from "./rates.js";

const [path, effort = 1] = process.argv.slice(2);
if (path === undefined) throw new Error("give the file to cut the bodies from");
const sample = { name: basename(path), bytes: readFileSync(path) };
const { floor, stockClient, notes } = await measureFloor(sample, { effort: Number(effort), progress() {} });
const tables = [...floor, ...stockClient].map(ratesTable).map(renderTable);
console.log([describeMachine(), "", ...tables, ...notes].join("\n"));
