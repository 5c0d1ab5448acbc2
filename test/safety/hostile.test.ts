// Hostile scripts and sources, in a host whose heap is small: each has to end as `ends` says.
import { expect, test } from "vitest";
import { node } from "../helpers/cli.js";
import { casesOf, KINDS } from "./cases.js";

const LONG_MS = 600_000;
/** The cases' sizes follow the limit, so a small one makes them quick. */
const MEMORY_MB = { scripts: 20, sources: 2 };

test.each(KINDS)(
  "hostile %s",
  async (kind) => {
    const memoryMb = MEMORY_MB[kind] ?? 8;
    const cases = await casesOf(kind, memoryMb);
    const host = ["--max-old-space-size=160", "test/safety/host.js", "--memory", `${memoryMb}`];
    const { code, stdout, stderr } = await node([...host, kind]);
    const reports = stdout
      .split("\n")
      .filter(Boolean)
      .map((line) => JSON.parse(line));
    for (const { name, outcome } of reports) expect.soft(outcome, name).toMatch(cases[name].ends);
    expect(reports.map(({ name }) => name)).toEqual(Object.keys(cases));
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  },
  LONG_MS,
);
