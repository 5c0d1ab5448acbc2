import { forEachClient } from "../clients/index.js";
import { interleave } from "../support/processes.js";
import { comparison, figuresOf } from "../support/report.js";

const CALLS = 1000;
/** V8 goes on compiling for thousands of calls. */
const WARM_UP_ROUNDS = 8;
const TARGETS = [
  { peer: "AI SDK", ratio: 0.25 },
  { peer: "bare undici", ratio: 1.25, isAim: true },
];

export async function measure({ url, rounds }) {
  const jobs = forEachClient({ workload: "calls", url, calls: CALLS });
  jobs.inOneRun = { ...jobs.aifx, inOneRun: true };
  const results = await interleave(jobs, { rounds, warmUp: WARM_UP_ROUNDS });
  const { inOneRun, aifx, ...peers } = figuresOf(results, "seconds", CALLS);
  return [
    comparison("One call from a script", { aifx: inOneRun, ...peers }, TARGETS),
    comparison("One call, with a whole run around it", { aifx, ...peers }, TARGETS),
  ];
}
