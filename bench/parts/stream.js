import { forEachClient } from "../clients/index.js";
import { interleave } from "../support/processes.js";
import { comparison, figuresOf } from "../support/report.js";

const STREAMS = 10;
const CHUNKS = 2000;

export async function measure({ url, rounds }) {
  const jobs = forEachClient({ workload: "streams", url, streams: STREAMS, chunks: CHUNKS });
  const perChunk = figuresOf(await interleave(jobs, { rounds }), "seconds", STREAMS * CHUNKS);
  return [comparison("One streamed chunk", perChunk, [{ peer: "AI SDK", ratio: 0.1 }])];
}
