// Does one round of a job for each message, and answers with what it cost.
// A job names a module of `workloads`. Its `prepare(job)` gives the function that does a round,
// which throws if a result is wrong, and may return figures of its own.
const job = JSON.parse(process.argv[2]);
const { prepare } = await import(`../workloads/${job.workload}.js`);
const work = await prepare(job);
const residentAtStart = process.memoryUsage.rss();

process.on("message", async () => {
  const before = process.cpuUsage();
  const figures = await work();
  const { user, system } = process.cpuUsage(before);
  const peakBytes = process.resourceUsage().maxRSS * 1024 - residentAtStart;
  process.send({ seconds: (user + system) / 1e6, peakBytes, ...figures });
});
process.on("disconnect", () => process.exit());
process.send("ready");
