// A host that runs hostile cases of one kind through the built library, and prints a line of JSON for
// each: how it ended, the longest that the event loop had to wait, and how much the process grew. With
// no names, it runs them all, and then only the first one's growth means anything.
//
//     node --max-old-space-size=1024 test/safety/host.js [--memory MB] KIND [NAME…]
import { once } from "node:events";
import { parseArgs } from "node:util";
import { createRuntime } from "../../dist/index.js";
import { casesOf } from "./cases.js";

const MEGABYTE = 1024 * 1024;

const { values, positionals } = parseArgs({
  options: { memory: { type: "string", default: "32" } },
  allowPositionals: true,
});
const memoryMb = Number(values.memory);
const [kind, ...names] = positionals;
const cases = await casesOf(kind, memoryMb);

/** Encodes the request, as any real provider would, and answers with the last message, if ever. */
async function generate(request, { signal, onChunk }) {
  Buffer.from(JSON.stringify(request));
  const text = request.messages.at(-1).content;
  await onChunk?.({ type: "content", text });
  if (request.model === "never") await once(signal, "abort");
  return { text };
}

async function attempt(runtime, { source, compiles = 1, runs = 1, limits, args }, prepared) {
  try {
    const script = { source, limits: { memoryMb, timeoutMs: 600_000 }, ...prepared.compile };
    const compiling = Array.from({ length: compiles }, () => runtime.compile(script));
    await Promise.allSettled(compiling);
    const program = await compiling[0];
    const options = {
      args,
      caps: program.effects(),
      ai: { model: "echo/any", retries: 0 },
      limits: { memoryMb, timeoutMs: 600_000, ...limits },
      stdout: (text) => Buffer.from(text),
      ...prepared.run,
    };
    const [{ value }] = await Promise.all(Array.from({ length: runs }, () => program.run(options)));
    return Array.isArray(value) ? `${value.length} elements` : String(value);
  } catch (error) {
    if (error.name === "RunError") return `${error.code}: ${error.message}`;
    if (error.name !== "CompileError") return `unexpected ${error.stack}`;
    return [...new Set(error.diagnostics.map(({ code }) => code))].join(" ");
  }
}

function clocks() {
  const { user, system } = process.cpuUsage();
  return { wall: performance.now(), processor: (user + system) / 1000 };
}

/** A stall is the lesser of the two times: one counts other processes, and one our other threads. */
function startWatching() {
  const start = clocks();
  const startBytes = process.memoryUsage.rss();
  const earlierPeakBytes = process.resourceUsage().maxRSS * 1024;
  let last = start;
  let stallMs = 0;
  let peakBytes = startBytes;
  const tick = () => {
    const now = clocks();
    stallMs = Math.max(stallMs, Math.min(now.wall - last.wall, now.processor - last.processor));
    peakBytes = Math.max(peakBytes, process.memoryUsage.rss());
    last = now;
  };
  const timer = setInterval(tick, 2);
  return () => {
    tick();
    clearInterval(timer);
    // A peak within a stall shows only here.
    const latestPeakBytes = process.resourceUsage().maxRSS * 1024;
    if (latestPeakBytes > earlierPeakBytes) peakBytes = latestPeakBytes;
    return {
      stallMs: Math.round(stallMs),
      grewMb: Math.round((peakBytes - startBytes) / MEGABYTE),
      totalMs: Math.round(last.wall - start.wall),
    };
  };
}

for (const name of names.length > 0 ? names : Object.keys(cases)) {
  const written = cases[name];
  const source = typeof written.source === "function" ? written.source() : written.source;
  const prepared = (await written.prepare?.()) ?? {};
  let warnings = 0;
  const runtime = await createRuntime({
    env: {},
    providers: { echo: { generate } },
    onWarning: () => warnings++,
    ...prepared.runtime,
  });
  const stopWatching = startWatching();
  const outcome = await attempt(runtime, { ...written, source }, prepared);
  const figures = stopWatching();
  await runtime.close();
  await prepared.close?.();
  console.log(JSON.stringify({ name, ...figures, warnings, outcome: outcome.slice(0, 300) }));
}
