// Feeds our own parsers damaged copies of good input, and reports any that crashes or stalls one.
//
//   npm run fuzz -- [--seed N] [--seconds N | --cases N] [--target NAME] [--case N]
//
// An input depends only on the seed, the target and the number of its case.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { bundle } from "../scripts/bundle.js";

const FOLDER = fileURLToPath(new URL(".", import.meta.url));
const BUNDLE = join(FOLDER, "../dist/fuzz/targets.js");
const HANG_MS = 60_000;
const MAX_FINDINGS = 10;

if (isMainThread) process.exitCode = await supervise(readOptions());
else await serve(workerData);

function readOptions() {
  const text = { type: "string" };
  const { values } = parseArgs({
    options: { seed: text, seconds: text, cases: text, target: text, case: text },
  });
  const number = (name, fallback) => {
    if (values[name] === undefined) return fallback;
    if (/^\d+$/.test(values[name])) return Number(values[name]);
    console.error(`--${name} takes a whole number, not "${values[name]}"`);
    return process.exit(2);
  };
  const only = number("case");
  const cases = number("cases", Infinity);
  return {
    seed: number("seed", Math.floor(Math.random() * 2 ** 31)),
    seconds: number("seconds", cases === Infinity ? 60 : Infinity),
    first: only ?? 0,
    end: only === undefined ? cases : only + 1,
    target: values.target,
  };
}

/** The cases run in a worker, so that one that hangs or fills the heap is a finding too. */
async function supervise(options) {
  await bundle({
    entryPoints: [join(FOLDER, "targets.js")],
    outfile: BUNDLE,
    format: "esm",
    write: true,
  });
  const scratch = mkdtempSync(join(tmpdir(), "aifx-fuzz-"));
  const worker = new Worker(new URL(import.meta.url), {
    workerData: { ...options, scratch },
    resourceLimits: { maxOldGenerationSizeMb: 512, stackSizeMb: 1 },
  });
  console.log(`seed ${options.seed}`);
  const counts = new Map();
  let current;
  let findings = 0;
  const report = (problem) => {
    findings++;
    if (!current) return console.error(problem);
    const { target, index, input } = current;
    const file = join(FOLDER, `../dist/fuzz/${target}-${options.seed}-${index}`);
    writeFileSync(file, input);
    console.error(`\n${target}: ${problem}\n  input: ${file}`);
    console.error(
      `  again: npm run fuzz -- --seed ${options.seed} --target ${target} --case ${index}`,
    );
  };
  const watchdog = setTimeout(() => {
    report(`no answer in ${HANG_MS / 1000} s`);
    worker.terminate();
  }, HANG_MS);
  worker.on("message", ({ started, problem }) => {
    watchdog.refresh();
    if (started) counts.set(started.target, (counts.get(started.target) ?? 0) + 1);
    current = started ?? current;
    if (problem && findings < MAX_FINDINGS) report(problem);
    if (findings === MAX_FINDINGS) worker.terminate();
  });
  worker.on("error", (error) => report(error.stack));
  await new Promise((resolve) => worker.on("exit", resolve));
  clearTimeout(watchdog);
  rmSync(scratch, { recursive: true, force: true });
  const tried = [...counts].map(([target, count]) => `${count} ${target}`).join(", ");
  console.log(`cases: ${tried}; findings: ${findings}`);
  return findings > 0 ? 1 : 0;
}

async function serve({ seed, seconds, first, end, target, scratch }) {
  const { TARGETS } = await import(pathToFileURL(BUNDLE).href);
  const { mutate, randomFor } = await import("./mutate.js");
  const names = Object.keys(TARGETS);
  if (target && !names.includes(target)) throw new Error(`the targets are ${names.join(", ")}`);
  const targets = [];
  for (const name of target ? [target] : names) {
    const folder = join(scratch, name);
    mkdirSync(folder);
    targets.push({ name, ...(await TARGETS[name](folder, join(FOLDER, ".."))) });
  }
  const deadline = performance.now() + seconds * 1000;
  for (let index = first; index < end && performance.now() < deadline; index++) {
    for (const { name, samples, words, check } of targets) {
      const random = randomFor(`${seed} ${name} ${index}`);
      const sample = random.below(samples.length);
      const input = mutate(samples[sample], { samples, words, random });
      parentPort.postMessage({ started: { target: name, index, input: new Uint8Array(input) } });
      try {
        await check(input, { sample, random });
      } catch (error) {
        parentPort.postMessage({ problem: String(error?.stack ?? error).slice(0, 1500) });
      }
    }
  }
  for (const { close } of targets) await close?.();
}
