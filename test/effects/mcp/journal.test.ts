import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { everything, project } from "./servers.js";

const CALLS: [string, unknown][] = [
  ["get-sum", { a: 2, b: 3 }],
  ["get-sum", { a: 2 }],
  ["get-sum", { a: 2 ** 60, b: 0 }],
  ["echo", { message: "last" }],
];

test("MCP calls replay with no server, and resume with only the unfinished one", async () => {
  const { folder, call, warnings } = await project(everything());
  const path = join(folder, "run.jsonl");
  const live = await call(CALLS, { record: path });
  expect(live).toEqual([
    "The sum of 2 and 3 is 5.",
    expect.stringContaining("'b'"),
    expect.stringContaining("too long to pass on exactly"),
    "Echo: last",
  ]);
  const offline = await project("");
  expect(await offline.call(CALLS, { replay: path })).toEqual(live);

  // Without the last call's result and the end. Only the journal can give the altered sum.
  const kept = readFileSync(path, "utf8").replace("is 5.", "is five.").split("\n").slice(0, -3);
  writeFileSync(path, `${kept.join("\n")}\n`);
  const resumed = await call(CALLS, { resume: path });
  expect(resumed).toEqual(["The sum of 2 and 3 is five.", ...live.slice(1)]);
  expect(warnings).toEqual([expect.stringContaining("it may take effect twice")]);
});
