// Each contender works in a process of its own, so that none pays for another's garbage or code.
import { fork } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const benchPath = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

export async function startServer() {
  const child = fork(benchPath("support/server.js"));
  const port = await nextMessage(child);
  return { url: `http://127.0.0.1:${port}/v1`, stop: () => child.kill() };
}

/**
 * Has each job (see `worker.js`) do a round in turn, so that a busy spell falls on all alike.
 * Gives, by the job's name, the median of each figure over the rounds that follow the warm-up.
 */
export async function interleave(jobs, { rounds, warmUp = 2 }) {
  const workers = Object.entries(jobs).map(([name, job]) => {
    // V8 shrinks an idle process, and drops compiled code with it. These are idle only between rounds.
    const execArgv = ["--expose-gc", "--no-memory-reducer"];
    const child = fork(benchPath("support/worker.js"), [JSON.stringify(job)], { execArgv });
    return { name, child, samples: [] };
  });
  try {
    await Promise.all(workers.map(({ child }) => nextMessage(child)));
    for (let round = -warmUp; round < rounds; round++) {
      for (const { child, samples } of workers) {
        child.send("work");
        const sample = await nextMessage(child);
        if (round >= 0) samples.push(sample);
      }
    }
  } finally {
    for (const { child } of workers) child.kill();
  }
  return Object.fromEntries(workers.map(({ name, samples }) => [name, medians(samples)]));
}

export function medians(samples) {
  const median = (key) =>
    samples.map((sample) => sample[key]).sort((a, b) => a - b)[samples.length >> 1];
  return Object.fromEntries(Object.keys(samples[0]).map((key) => [key, median(key)]));
}

export async function inTemporaryFolder(work) {
  const folder = mkdtempSync(join(tmpdir(), "aifx-bench-"));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function nextMessage(child) {
  return new Promise((resolve, reject) => {
    const fail = (code, signal) =>
      reject(new Error(`${child.spawnargs.join(" ")} ended with ${signal ?? code}`));
    child.once("exit", fail).once("message", (message) => {
      child.off("exit", fail);
      resolve(message);
    });
  });
}
