// The hostile cases. Each file in `cases/` is a kind, and exports `cases(memoryMb)`, which gives them
// by name. A case has:
//
// - `source`: the script, or a function that writes it;
// - `ends`: a pattern for how it has to end;
// - optionally `args`, `limits`, and `runs`, the number of runs at once;
// - optionally `prepare()`, which is not measured. It may give more options for the `runtime` and for
//   the `run`, and a `close` that undoes it. A server has to be in a process of its own.
import { readdirSync } from "node:fs";

export const KINDS = readdirSync(new URL("cases", import.meta.url)).map((file) =>
  file.replace(/\.js$/, ""),
);

export async function casesOf(kind, memoryMb) {
  const { cases } = await import(`./cases/${kind}.js`);
  return cases(memoryMb);
}

/** A case for each way in which the host is protected. */
export const SAMPLE = {
  documents: [
    "PDF of one huge string",
    "HTML of many elements",
    "selector of descendants",
    "file read many times at once",
    "Jinja of one expression",
    "Jinja's list | string of a long text",
  ],
  journals: ["record different prompts of 100 kB", "resume a recursion through parMap"],
  replies: [
    "a failure with a huge message",
    "an unused field of empty objects, in openai_chat",
    "a gzip body that swells",
    "very many tool calls",
    "one endless event",
    "endless annotations",
    "an endless page",
    "MCP by stdio: a result that swells",
    "MCP by http: an endless message",
  ],
  schemas: [
    "many long patterns",
    "backtracking pattern",
    "doubling problems",
    "deep schema",
    "schema of empty parts",
    "many empty lists",
  ],
  scripts: [
    "many busy runs",
    "endless branching",
    "endless recursion",
    "growing list",
    "doubling string",
    "results of ++, each taken for an equal slice",
    "doubling defaults",
    "deep JSON text",
    "show of a shared tree",
    "shared tree as the result",
    "shared string in many requests",
    "ever larger types",
  ],
  secrets: ["secret of 40,000 characters", "huge cookie"],
  sources: ["too many functions", "open brackets", "exponential type", "mistakes on one line"],
  values: ["peeling lines", "long keys to the host", "ending with many calls in flight"],
};
