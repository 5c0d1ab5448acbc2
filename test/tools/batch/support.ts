import { readFileSync } from "node:fs";
import { join } from "node:path";
import { aifx, type Options } from "../../helpers/cli.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

export const lines = (...each: string[]) => each.map((line) => `${line}\n`).join("");

/** One column, `n`, from 1. */
export const numbers = (count: number) =>
  `n\n${Array.from({ length: count }, (_, index) => `${index + 1}\n`).join("")}`;

/** Each call costs a cent. */
export const manifestFor = (url: string, cost = "per_call_usd = 0.01") => `
[ai]
default = "local/small"

[[ai_provider]]
schema_version = 1
name = "local"
endpoint = "${url}"
request_shape = "openai_chat"
auth = { type = "none" }
cost = { ${cost} }
`;

/** A folder whose `main.ai` is run over `rows.csv`, into `out.jsonl`. */
export function project(files: Record<string, string | Uint8Array>) {
  const cwd = temporaryFolder(files);
  const path = (name: string) => join(cwd, name);
  const read = (name = "out.jsonl") => readFileSync(path(name), "utf8");
  const command = ["batch", "main.ai", "--input", "rows.csv", "--output", "out.jsonl"];
  return {
    path,
    read,
    run: (flags: string[] = [], options: Options = {}) =>
      aifx([...command, ...flags], { cwd, ...options }),
    results: () =>
      read()
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line))
        .sort((a, b) => a.row - b.row),
  };
}
