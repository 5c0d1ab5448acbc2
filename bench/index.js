// `npm run bench [-- PART…]`: measures aifx beside its peers, and prints a Markdown table.
// docs/reference/performance.md gives the method.
import { execSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { cpus, loadavg } from "node:os";
import { parseArgs } from "node:util";
import { benchPath, startServer } from "./support/processes.js";
import { markdownTable } from "./support/report.js";

const PARTS = ["call", "stream", "startup", "interpreter", "memory", "scaling", "batch", "vectors"];
const USAGE = `usage: npm run bench -- [--rounds N] [${PARTS.join(" | ")}]…`;

function refuse(problem) {
  console.error(`${problem}\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  const options = { rounds: { type: "string", default: "7" } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const unknown = positionals.find((name) => !PARTS.includes(name));
  if (unknown !== undefined) throw new Error(`there is no part named "${unknown}"`);
  if (!/^[1-9]\d*$/.test(values.rounds)) throw new Error("--rounds takes a whole number above 0");
  return { names: positionals.length > 0 ? positionals : PARTS, rounds: Number(values.rounds) };
}

function installPeers() {
  const installed = benchPath("node_modules/.package-lock.json");
  const locked = statSync(benchPath("package-lock.json")).mtimeMs;
  if (existsSync(installed) && statSync(installed).mtimeMs >= locked) return;
  execSync("npm ci --ignore-scripts", { cwd: benchPath("."), stdio: ["ignore", 2, 2] });
}

let names, rounds;
try {
  ({ names, rounds } = readArguments());
} catch (error) {
  refuse(error.message);
}
installPeers();

const [load] = loadavg();
const server = await startServer();
const rows = [];
try {
  for (const name of names) {
    console.error(`measuring ${name}…`);
    const { measure } = await import(`./parts/${name}.js`);
    rows.push(...(await measure({ url: server.url, rounds })));
  }
} finally {
  server.stop();
}
console.log(markdownTable(rows));
console.log(
  `\nNode ${process.versions.node} on ${process.platform}, ${cpus().length} × ${cpus()[0].model}, ` +
    `load ${load.toFixed(1)} at the start, ${rounds} rounds.`,
);
