import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { afterEach, describe, expect, test, vi } from "vitest";
import { JobPool } from "../../../src/support/system/jobs/pool.js";
import { node } from "../../helpers/cli.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

const JOB = { activity: "misbehaving", load: () => import("./unruly-job.js?program") };
const pool = new JobPool(2);
const run = (input, options) =>
  pool.run(JOB, input, { memoryMb: 16, timeoutMs: 30_000, ...options });

function isRunning(pid) {
  try {
    process.kill(pid, 0);
    // In a container, an orphan may have nobody to collect it.
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

afterEach(async () => {
  vi.unstubAllEnvs();
  await pool.close();
});

describe("a job in a child process", () => {
  test("takes and gives structured values, and sends parts in order", async () => {
    const value = { bytes: new Uint8Array([1, 2]), map: new Map([["é", 1n]]) };
    expect(await run({ do: "echo", value })).toEqual(value);
    expect(await run({ do: "print" })).toBeUndefined();
    const parts = [];
    await run({ do: "parts", count: 50, size: 100_000 }, { onPart: (part) => parts.push(+part) });
    expect(parts).toEqual([...Array(50).keys()]);
  });

  test("gets none of the host's environment", async () => {
    vi.stubEnv("NODE_OPTIONS", "--require ./missing.cjs");
    vi.stubEnv("SOME_KEY", "secret");
    const { env } = await run({ do: "surroundings" });
    expect(env).not.toHaveProperty("SOME_KEY");
    expect(env).not.toHaveProperty("NODE_OPTIONS");
  });

  test.each([
    { do: "fillHeap" },
    { do: "fillBuffers" },
    { do: "allocateAtOnce" },
    { do: "parts", count: 1, size: 300_000 },
    { do: "parts", count: 200, size: 100_000 },
  ])("is stopped at its memory limit: %o", async (input) => {
    await expect(run(input)).rejects.toMatchObject({
      code: "LimitExceeded",
      message: "memory limit exceeded: misbehaving needs more than 16 MB",
    });
  });

  test("is killed at its time limit, at its signal, and when a part is refused", async () => {
    await expect(run({ do: "spin" }, { timeoutMs: 50 })).rejects.toMatchObject({ limit: "time" });

    const controller = new AbortController();
    const aborted = run(
      { do: "spin" },
      { signal: controller.signal, onPart: (pid) => controller.abort(pid) },
    );
    const refused = run(
      { do: "spin" },
      { onPart: (pid) => AbortSignal.abort(pid).throwIfAborted() },
    );
    for (const { reason } of await Promise.allSettled([aborted, refused])) {
      expect(reason).toBeTypeOf("number");
      expect(isRunning(reason)).toBe(false);
    }
  });

  test("shares a few children, and can be cancelled while it waits for one", async () => {
    const controller = new AbortController();
    const pids = Promise.all(Array.from({ length: 8 }, () => run({ do: "pid" })));
    const waiting = run({ do: "spin" }, { signal: controller.signal });
    controller.abort("enough");
    await expect(waiting).rejects.toBe("enough");
    expect(new Set(await pids).size).toBe(2);
    await pool.close();
    expect((await pids).filter(isRunning)).toEqual([]);
  });

  test("names a bug, a death and a child that can't start", async () => {
    await expect(run({ do: "throw" })).rejects.toThrow("misbehaving failed: a slip");
    await expect(run({ do: "die" })).rejects.toMatchObject({ code: "HostError" });
    const missing = { activity: "reading", load: () => Promise.reject(new Error("no such file")) };
    await expect(pool.run(missing, 0, { memoryMb: 16, timeoutMs: 1000 })).rejects.toMatchObject({
      code: "HostError",
      message: "reading needs a child process of Node, which could not be started: no such file",
    });
  });
});

describe("in a host that is one bundled file", () => {
  async function runHost(statements, flags = []) {
    const outfile = join(temporaryFolder({}), "host.cjs");
    const contents = `
      import { JobPool } from "../../../src/support/system/jobs/pool.ts";
      const program = ${JSON.stringify((await JOB.load()).default)};
      const job = { activity: "misbehaving", load: async () => ({ default: program }) };
      const run = (input, onPart) =>
        new JobPool().run(job, input, { memoryMb: 16, timeoutMs: 30000, onPart });
      ${statements}`;
    const resolveDir = fileURLToPath(new URL(".", import.meta.url));
    await build({ stdin: { contents, resolveDir }, bundle: true, platform: "node", outfile });
    return node([...flags, outfile]);
  }

  test("an idle child doesn't keep the host alive", async () => {
    const { stdout } = await runHost(`run({ do: "pid" }).then((pid) =>
      process.once("beforeExit", () => console.log(process.kill(pid, 0))));`);
    expect(stdout).toBe("true\n");
  });

  test("a busy child doesn't outlive a host that is killed", async () => {
    const { stdout } = await runHost(`run({ do: "spin" }, (pid) => {
      require("node:fs").writeSync(1, String(pid));
      process.kill(process.pid, "SIGKILL");
    });`);
    expect(stdout).toMatch(/^\d+$/);
    await expect.poll(() => isRunning(Number(stdout)), { timeout: 20_000 }).toBe(false);
  });

  test("a host that may not start processes is told so", async () => {
    const hasStableFlag = process.allowedNodeEnvironmentFlags.has("--permission");
    const { stdout } = await runHost(
      `run({ do: "pid" }).catch(({ code, message }) => console.log(code, message));`,
      [hasStableFlag ? "--permission" : "--experimental-permission", "--allow-fs-read=*"],
    );
    expect(stdout).toMatch(/^HostError misbehaving needs a child process of Node, which could not/);
  });
});
