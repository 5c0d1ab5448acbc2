// Runs each hostile case in a host of its own, and fails if one ends wrongly, stalls the event loop or
// grows the host too far. Run it on an idle machine.
//
//     npm run safety -- [KIND [NAME…]]
import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { casesOf, KINDS } from "./cases.js";

const MEMORY_MB = 32;
const MAX_STALL_MS = 100;
const MAX_GROWTH_MB = 3 * MEMORY_MB;
/** These only keep a case that escapes from harming the machine. */
const CAPS = { heapMb: 2048, timeoutMs: 180_000 };

async function measure(kind, name) {
  const host = fileURLToPath(new URL("host.js", import.meta.url));
  const args = [`--max-old-space-size=${CAPS.heapMb}`, host, `--memory=${MEMORY_MB}`, kind, name];
  try {
    const options = { timeout: CAPS.timeoutMs, killSignal: "SIGKILL" };
    const { stdout } = await promisify(execFile)(process.execPath, args, options);
    return JSON.parse(stdout);
  } catch (error) {
    return { outcome: `the host died (${error.signal ?? error.code}): ${error.stderr}` };
  }
}

const [onlyKind, ...onlyNames] = process.argv.slice(2);
let total = 0;
let missed = 0;
for (const kind of onlyKind ? [onlyKind] : KINDS) {
  const cases = await casesOf(kind, MEMORY_MB);
  for (const name of onlyNames.length > 0 ? onlyNames : Object.keys(cases)) {
    const { stallMs, grewMb, totalMs, outcome } = await measure(kind, name);
    const misses = [
      !cases[name].ends.test(outcome) && `ended with ${outcome}`,
      stallMs >= MAX_STALL_MS && "stalled",
      grewMb >= MAX_GROWTH_MB && "grew",
    ].filter(Boolean);
    total++;
    if (misses.length > 0) missed++;
    const figures = `stall ${stallMs} ms, growth ${grewMb} MB, ${totalMs} ms in all`;
    const verdict = misses.length > 0 ? `  MISSED: ${misses.join("; ")}` : "";
    console.log(`${kind}: ${name}: ${figures}${verdict}`);
  }
}
console.log(`${total - missed} passed, ${missed} failed`);
process.exitCode = missed > 0 ? 1 : 0;
