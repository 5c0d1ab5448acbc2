import { interleave } from "../support/processes.js";
import { duration, size, times, verdict } from "../support/report.js";

/** Room for noise and for caches that a larger job outgrows. Quadratic work would be far beyond. */
const SLACK = 1.3;

/** `growth` is how much more work the large job is. */
const JOBS = [
  {
    work: "Checking 5,000 → 50,000 lines",
    workload: "checking",
    sizes: [5000, 50_000],
    growth: 10,
  },
  {
    work: "A reply of 1 → 10 MB",
    workload: "long-reply",
    sizes: [2 ** 20, 10 * 2 ** 20],
    growth: 10,
    hasPeer: true,
  },
  // Every turn sends the whole history, so ten times the turns are a hundred times the bytes.
  {
    work: "100 → 1,000 turns, 100 × the bytes sent",
    workload: "turns",
    sizes: [100, 1000],
    growth: 100,
    memoryGrowth: 10,
    hasPeer: true,
  },
];

async function measureJob(job, { url, rounds }) {
  const { work, workload, sizes, growth, memoryGrowth = growth, hasPeer } = job;
  const jobs = {
    small: { workload, url, client: "aifx", size: sizes[0] },
    large: { workload, url, client: "aifx", size: sizes[1] },
    ...(hasPeer && { peer: { workload, url, client: "undici", size: sizes[1] } }),
  };
  const { small, large, peer } = await interleave(jobs, { rounds: Math.ceil(rounds / 2) });
  const row = (figure, key, format, bound) => ({
    work: `${work}: ${figure}`,
    ours: `${format(small[key])} → ${format(large[key])}`,
    peers: peer && `bare undici → ${format(peer[key])}`,
    target: `≤ ${bound * SLACK} ×`,
    result: `${verdict(large[key] <= small[key] * bound * SLACK)}: ${times(large[key] / small[key])}`,
  });
  return [
    row("time", "seconds", duration, growth),
    row("peak memory", "peakBytes", size, memoryGrowth),
  ];
}

export async function measure(settings) {
  const rows = [];
  for (const job of JOBS) rows.push(...(await measureJob(job, settings)));
  return rows;
}
