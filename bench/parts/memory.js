import { interleave } from "../support/processes.js";
import { count, size, verdict } from "../support/report.js";

const WAITING = 10_000;
const MAX_WAITING_BYTES = 50 * 1024;
const RUNS = 100_000;
/** Less than the smallest object, so no run can have left one behind. */
const MAX_GROWTH_BYTES = 8;
const ONCE = { rounds: 1, warmUp: 0 };

async function bytesEach(job) {
  return (await interleave({ job }, ONCE)).job.bytesEach;
}

export async function measure({ url }) {
  const waiting = { workload: "waiting", url, calls: WAITING };
  const ours = await bytesEach({ ...waiting, client: "aifx" });
  const socket = await bytesEach({ ...waiting, client: "undici" });
  const growth = await bytesEach({ workload: "growth", url, runs: RUNS });
  return [
    {
      work: `Each of ${count(WAITING)} runs that wait on a model`,
      ours: size(ours),
      peers: `bare undici ${size(socket)}`,
      target: `< ${size(MAX_WAITING_BYTES)} beyond the socket`,
      result: `${verdict(ours - socket < MAX_WAITING_BYTES)}: ${size(ours - socket)}`,
    },
    {
      work: `Growth over ${count(RUNS)} runs`,
      ours: `${size(growth)} a run`,
      target: `none: < ${size(MAX_GROWTH_BYTES)} a run`,
      result: verdict(growth < MAX_GROWTH_BYTES),
    },
  ];
}
