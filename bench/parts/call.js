import { forEachClient } from "../clients/index.js";
import { interleave } from "../support/processes.js";
import { comparison, figuresOf } from "../support/report.js";

const CALLS = 1000;

export async function measure({ url, rounds }) {
  const jobs = forEachClient({ workload: "calls", url, calls: CALLS });
  const results = await interleave(jobs, { rounds, warmUp: 5 });
  return [
    comparison("One call, in a run of its own", figuresOf(results, "seconds", CALLS), [
      { peer: "AI SDK", ratio: 0.25 },
      { peer: "bare undici", ratio: 1.25, isAim: true },
    ]),
  ];
}
