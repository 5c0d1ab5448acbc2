// A sample of the hostile cases, in a host whose heap is small. `npm run safety` runs them all.
import { expect, test } from "vitest";
import { casesOf, KINDS, SAMPLE } from "./cases.js";
import { runHost, smallLimitMb } from "./hosts.js";

const LONG_MS = 600_000;

test.each(KINDS)(
  "hostile %s",
  async (kind) => {
    const memoryMb = smallLimitMb(kind);
    const cases = await casesOf(kind, memoryMb);
    const reports = await runHost(kind, SAMPLE[kind], { memoryMb });
    for (const { name, outcome } of reports) expect.soft(outcome, name).toMatch(cases[name].ends);
    expect(reports.map(({ name }) => name)).toEqual(SAMPLE[kind]);
  },
  LONG_MS,
);
