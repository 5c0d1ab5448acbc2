import { interleave } from "../support/processes.js";
import { comparison, duration } from "../support/report.js";

const JOBS = {
  "from the host": { entry: "fromHost", memoryMb: 256 },
  // A script's own vectors are cells until their first search.
  "made by the script": { entry: "selfMade", memoryMb: 2048 },
};

export async function measure() {
  const rows = [];
  for (const [origin, job] of Object.entries(JOBS)) {
    const jobs = { aifx: { workload: "vectors", ...job } };
    const { search, firstSearch, loop } = (await interleave(jobs, { rounds: 1, warmUp: 0 })).aifx;
    const row = comparison(
      `Top 10 of 10,000 × 1,536 vectors ${origin}`,
      { aifx: search, "a plain loop": loop },
      [{ peer: "a plain loop", ratio: 2 }],
    );
    rows.push({ ...row, ours: `${row.ours}; the first ${duration(firstSearch)}` });
  }
  return rows;
}
