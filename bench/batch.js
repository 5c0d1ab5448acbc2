// Rows per second and peak memory of `aifx batch`: `node bench/batch.js [ROWS…]`, after a build.
// The model is an instant server in this process, so the figures are those of the batch itself.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createReadStream, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { json, text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

const CLI = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
const CONCURRENCY = 32;
const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [10_000, 100_000];

const SCRIPT = `import std/ai (call)
type Ticket = {id: int, text: string, amount: float}
export func compute(ticket: Ticket) = ticket.text
export func ask(ticket: Ticket) ! {AI} = call(ticket.text)
`;
const REPORTER = `process.on("exit", () =>
  require("node:fs").writeFileSync("usage.json", JSON.stringify(process.resourceUsage())));`;

const textOf = (row) => `Ticket ${row}: the lamp came late, and its shade was dented.`;

const server = createServer(async (request, response) => {
  const { messages } = await json(request);
  const message = { role: "assistant", content: messages.at(-1).content };
  const usage = { prompt_tokens: 20, completion_tokens: 20 };
  response.setHeader("content-type", "application/json");
  response.end(JSON.stringify({ choices: [{ message, finish_reason: "stop" }], usage }));
});
await once(server.listen(0, "127.0.0.1"), "listening");

async function measure(folder, entry, rows) {
  const output = `${entry}-${rows}.jsonl`;
  const args = ["--require", "./reporter.cjs", CLI, "batch", "main.ai", "--entry", entry];
  args.push("--input", "rows.csv", "--output", output);
  args.push("--ai", "lmstudio/echo", "--concurrency", String(CONCURRENCY));
  const env = { LMSTUDIO_BASE_URL: `http://127.0.0.1:${server.address().port}/v1` };
  const start = performance.now();
  const child = spawn(process.execPath, args, { cwd: folder, env });
  const [said, [code]] = await Promise.all([text(child.stderr), once(child, "exit")]);
  assert.equal(code, 0, said);
  const seconds = (performance.now() - start) / 1000;

  await checkOutput(join(folder, output), rows);
  const usage = JSON.parse(readFileSync(join(folder, "usage.json"), "utf8"));
  return [
    `${rows} rows, ${entry === "ask" ? "one model call each" : "no effect"}:`,
    `${Math.round(rows / seconds)} rows/s,`,
    `${Math.round((usage.userCPUTime + usage.systemCPUTime) / rows)} µs of CPU a row,`,
    `${Math.round(usage.maxRSS / 1024)} MB at the peak`,
  ].join(" ");
}

async function checkOutput(path, rows) {
  const seen = new Set();
  for await (const line of createInterface({ input: createReadStream(path) })) {
    const { row, value } = JSON.parse(line);
    assert.equal(value, textOf(row));
    assert.ok(!seen.has(row), `row ${row} is there twice`);
    seen.add(row);
  }
  assert.equal(seen.size, rows);
}

const folder = mkdtempSync(join(tmpdir(), "aifx-bench-"));
try {
  writeFileSync(join(folder, "main.ai"), SCRIPT);
  writeFileSync(join(folder, "reporter.cjs"), REPORTER);
  for (const rows of sizes) {
    const lines = Array.from({ length: rows }, (_, at) => `${at + 1},"${textOf(at + 1)}",19.90\n`);
    writeFileSync(join(folder, "rows.csv"), `id,text,amount\n${lines.join("")}`);
    for (const entry of ["compute", "ask"]) console.log(await measure(folder, entry, rows));
  }
} finally {
  server.close();
  rmSync(folder, { recursive: true, force: true });
}
