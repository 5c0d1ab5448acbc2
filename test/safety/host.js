// A host that runs the named cases through the built library, and prints a line of JSON for each:
// how it ended, and the longest that the event loop had to wait. With no names, it runs them all.
// Times are the processor's, so that they mean something on a busy machine too.
//
//     node --max-old-space-size=1024 test/safety/host.js [--memory MB] [NAME…]
import { once } from "node:events";
import { parseArgs } from "node:util";
import { createRuntime } from "../../dist/index.js";
import { scriptCases } from "./scripts.js";
import { sourceCases } from "./sources.js";

const { values, positionals } = parseArgs({
  options: { memory: { type: "string", default: "256" } },
  allowPositionals: true,
});
const memoryMb = Number(values.memory);
const cases = { ...scriptCases(memoryMb), ...sourceCases(memoryMb) };

function now() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Encodes the request, as any real provider would, and answers with the last message, if ever. */
async function generate(request, { signal, onChunk }) {
  const body = Buffer.from(JSON.stringify(request));
  const text = JSON.parse(body).messages.at(-1).content;
  await onChunk?.({ type: "content", text });
  if (request.model === "never") await once(signal, "abort");
  return { text };
}

async function attempt(runtime, { source, runs = 1, limits, args }, onCompiled) {
  try {
    const program = await runtime.compile({ source });
    await onCompiled();
    const options = {
      args,
      caps: program.effects(),
      ai: { model: "echo/any", retries: 0 },
      limits: { memoryMb, timeoutMs: 600_000, ...limits },
      stdout: (text) => Buffer.from(text),
    };
    const [{ value }] = await Promise.all(Array.from({ length: runs }, () => program.run(options)));
    return Array.isArray(value) ? `${value.length} elements` : String(value);
  } catch (error) {
    if (error.name === "RunError") return `${error.code}: ${error.message}`;
    if (error.name !== "CompileError") return `unexpected ${error.stack}`;
    return [...new Set(error.diagnostics.map(({ code }) => code))].join(" ");
  }
}

for (const name of positionals.length > 0 ? positionals : Object.keys(cases)) {
  let warnings = 0;
  const runtime = await createRuntime({
    env: {},
    providers: { echo: { generate } },
    onWarning: () => warnings++,
  });
  const written = cases[name];
  const source = typeof written.source === "function" ? written.source() : written.source;
  const start = now();
  let last = start;
  let longest = 0;
  const tick = () => {
    longest = Math.max(longest, now() - last);
    last = now();
  };
  const timer = setInterval(tick, 1);
  let compileMs;
  const outcome = await attempt(runtime, { ...written, source }, () => {
    last = now();
    compileMs = Math.round(last - start);
  });
  tick();
  clearInterval(timer);
  await runtime.close();
  const figures = {
    stallMs: Math.round(longest),
    compileMs,
    totalMs: Math.round(last - start),
    peakMb: Math.round(process.resourceUsage().maxRSS / 1024),
  };
  console.log(JSON.stringify({ name, ...figures, warnings, outcome: outcome.slice(0, 300) }));
}
