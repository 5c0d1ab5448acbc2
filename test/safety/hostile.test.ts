// Hostile scripts and sources, in a host whose heap is small: each has to end as `ends` says.
import { expect, test } from "vitest";
import { node } from "../support/cli.js";
import { scriptCases } from "./scripts.js";
import { sourceCases } from "./sources.js";

const LONG_MS = 600_000;

test.each([
  ["scripts", scriptCases, 20],
  ["sources", sourceCases, 2],
])(
  "hostile %s",
  async (_kind, casesFor, memoryMb) => {
    const cases = casesFor(memoryMb);
    const host = ["--max-old-space-size=160", "test/safety/host.js", "--memory", `${memoryMb}`];
    const { code, stdout, stderr } = await node([...host, ...Object.keys(cases)]);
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
