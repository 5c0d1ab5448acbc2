// The cost of a row of `aifx batch`, and its peak memory.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { createReadStream, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import { benchPath, inTemporaryFolder } from "../support/processes.js";
import { KEY, MODEL, replyTo } from "../support/replies.js";
import { count, duration, size } from "../support/report.js";

const CLI = benchPath("../dist/cli.js");
const CONCURRENCY = 32;
const SIZES = [10_000, 100_000];

const SCRIPT = `import std/ai (call)
type Ticket = {id: int, text: string, amount: float}
export func compute(ticket: Ticket) = ticket.text
export func ask(ticket: Ticket) ! {AI} = call(ticket.text)
`;
const REPORTER = `process.on("exit", () =>
  require("node:fs").writeFileSync("usage.json", JSON.stringify(process.resourceUsage())));`;

const textOf = (row) => `Ticket ${row}: the lamp came late, and its shade was dented.`;

async function measureBatch(folder, url, entry, rows) {
  const output = `${entry}-${rows}.jsonl`;
  const args = ["--require", "./reporter.cjs", CLI, "batch", "main.ai", "--entry", entry];
  args.push("--input", "rows.csv", "--output", output);
  args.push("--ai", `openai/${MODEL}`, "--concurrency", String(CONCURRENCY));
  const env = { OPENAI_BASE_URL: url, OPENAI_API_KEY: KEY };
  const start = performance.now();
  await promisify(execFile)(process.execPath, args, { cwd: folder, env });
  const seconds = (performance.now() - start) / 1000;

  const isAsked = entry === "ask";
  await checkOutput(join(folder, output), rows, isAsked ? (row) => replyTo(textOf(row)) : textOf);
  const usage = JSON.parse(readFileSync(join(folder, "usage.json"), "utf8"));
  return {
    work: `\`aifx batch\`, ${count(rows)} rows, ${isAsked ? "one call each" : "no effect"}`,
    ours: [
      `${duration((usage.userCPUTime + usage.systemCPUTime) / 1e6 / rows)} a row`,
      `${count(Math.round(rows / seconds))} rows/s`,
      `${size(usage.maxRSS * 1024)} at the peak`,
    ].join(", "),
  };
}

async function checkOutput(path, rows, expected) {
  const seen = new Set();
  for await (const line of createInterface({ input: createReadStream(path) })) {
    const { row, value } = JSON.parse(line);
    assert.equal(value, expected(row));
    assert.ok(!seen.has(row), `row ${row} is there twice`);
    seen.add(row);
  }
  assert.equal(seen.size, rows);
}

export function measure({ url }) {
  return inTemporaryFolder(async (folder) => {
    writeFileSync(join(folder, "main.ai"), SCRIPT);
    writeFileSync(join(folder, "reporter.cjs"), REPORTER);
    const report = [];
    for (const rows of SIZES) {
      const lines = Array.from(
        { length: rows },
        (_, at) => `${at + 1},"${textOf(at + 1)}",19.90\n`,
      );
      writeFileSync(join(folder, "rows.csv"), `id,text,amount\n${lines.join("")}`);
      for (const entry of ["compute", "ask"])
        report.push(await measureBatch(folder, url, entry, rows));
    }
    return report;
  });
}
