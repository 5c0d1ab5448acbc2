// A stdio server with the faults that real ones have. It speaks the protocol by hand, so that it
// can break it. It adds its process id, and any child's, to the file `pids` where it is started.
import { spawn } from "node:child_process";
import { appendFileSync } from "node:fs";
import { createInterface } from "node:readline";

const modes = process.argv.slice(2);
const STUBBORN = "process.on('SIGTERM', () => {}); setInterval(() => {}, 1000); console.log()";

appendFileSync("pids", `${process.pid}\n`);
if (modes.includes("stubborn")) {
  process.on("SIGTERM", () => {});
  setInterval(() => {}, 1000);
  const child = spawn(process.execPath, ["-e", STUBBORN], { stdio: ["ignore", "pipe", "inherit"] });
  appendFileSync("pids", `${child.pid}\n`);
  await new Promise((resolve) => child.stdout.once("data", resolve));
}
if (modes.includes("crash")) {
  console.error(`${"noise\n".repeat(20_000)}cannot log in with ${process.env.LOGIN}`);
  process.stderr.write("", () => process.exit(3));
}
console.log("A banner on standard output");
console.error("A log on standard error");

const text = (text) => ({ result: { content: [{ type: "text", text }] } });
const named = (name) => [name, () => text(`I am ${name}`)];
const TOOLS = new Map([
  ["pid", () => text(String(process.pid))],
  ["refuse", () => ({ result: { ...text("no such order").result, isError: true } })],
  ["break", () => ({ error: { code: -32603, message: "the database is down" } })],
  ["die", () => void process.stderr.write("out of memory\n", () => process.exit(7))],
  ["hang", () => appendFileSync("hanging", "")],
  ["flood", () => text("x".repeat(11 * 2 ** 20))],
  [
    "structured",
    () => ({ result: { content: [{ type: "hologram" }], structuredContent: { n: 1 } } }),
  ],
  ...["files.read", "files_read", "files/read", "3d", "n".repeat(70), "__proto__"].map(named),
  named("unchecked"),
]);
const listed = [...TOOLS.keys()].map((name) => ({
  name,
  inputSchema: name === "unchecked" ? { $ref: "#/nowhere" } : { type: "object" },
}));

function answer({ method, params }) {
  if (method === "initialize") {
    const serverInfo = { name: "awkward", version: "1" };
    const { protocolVersion } = params;
    return { result: { protocolVersion, serverInfo, capabilities: { tools: {} } } };
  }
  if (method === "tools/call") return TOOLS.get(params.name)();
  const start = modes.includes("endless") ? 0 : Number(params.cursor ?? 0);
  const nextCursor = start + 3 < listed.length ? String(start + 3) : undefined;
  return { result: { tools: listed.slice(start, start + 3), nextCursor } };
}

for await (const line of createInterface(process.stdin)) {
  const request = JSON.parse(line);
  if (request.id === undefined || modes.includes("mute") || modes.includes("crash")) continue;
  const reply = answer(request);
  if (reply) console.log(JSON.stringify({ jsonrpc: "2.0", id: request.id, ...reply }));
}
