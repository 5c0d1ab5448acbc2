import { readdirSync, readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { HANDLED_CALL } from "../../src/effects/ai/operations.js";
import { OPERATIONS } from "../../src/effects/index.js";
import { Fault } from "../../src/support/fault.js";
import { err, ok, start } from "./start.js";

test("every declared operation has a handler, and no other does", () => {
  const files = readdirSync("stdlib", { recursive: true }).filter((file) => file.endsWith(".ai"));
  const declared = files.flatMap((file) =>
    [
      ...readFileSync(`stdlib/${file}`, "utf8").matchAll(
        /extern func (\w+)[^!]*?(?:!|\n(?![ )\]]))/g,
      ),
    ]
      .filter(([signature]) => signature.endsWith("!"))
      .map(([, name]) => `std/${file.replace(".ai", "")}.${name}`),
  );
  // The runtime carries out those that call the script's own functions.
  const handled = [...OPERATIONS.keys(), "std/par.parMap", "std/ai/testing.intercept"];
  expect(handled.sort()).toEqual([...declared, HANDLED_CALL].sort());
});

test("Env reads only the variables that are allowed", () => {
  const warnings = [];
  const { call } = start({
    argv: ["a"],
    env: { OPEN: "", SECRET: "hunter2" },
    allowEnv: ["OPEN", "constructor"],
    warn: (message) => warnings.push(message),
  });
  expect(call("env.getArgs")).toEqual(["a"]);
  expect(call("env.getEnv", "OPEN")).toEqual(ok(""));
  expect(call("env.getEnvOr", "OPEN", "x")).toBe("");
  expect(call("env.getEnv", "constructor")).toMatchObject(err({ tag: "NotFound" }));
  for (const name of ["SECRET", "UNSET"]) {
    const values = [expect.stringContaining(`--allow-env ${name}`)];
    expect(call("env.getEnv", name)).toEqual(err({ tag: "NotAllowed", values }));
    expect([call("env.hasEnv", name), call("env.getEnvOr", name, "x")]).toEqual([false, "x"]);
  }
  expect(warnings).toEqual([expect.stringContaining("--allow-env SECRET")]);
});

test("sleep waits as long as it is told, and not at all for zero or less", async () => {
  const { call } = start();
  expect([call("clock.sleep", 0), call("clock.sleep", -5)]).toEqual([undefined, undefined]);
  const before = call("clock.now");
  await call("clock.sleep", 20);
  expect(call("clock.now") - before).toBeGreaterThanOrEqual(20);
});

test("a sleep too long for one timer lasts until the run ends", async () => {
  const { call, abort } = start();
  const sleeping = call("clock.sleep", Number.MAX_SAFE_INTEGER);
  expect(await Promise.race([sleeping, setTimeout(30, "asleep")])).toBe("asleep");
  const timeout = new Fault("LimitExceeded", "out of time");
  abort(timeout);
  await expect(sleeping).rejects.toBe(timeout);
});

test("randInt includes both bounds, and covers the whole range of int", () => {
  const { call } = start();
  const draws = (lo, hi) => Array.from({ length: 2000 }, () => call("rand.randInt", lo, hi));
  const max = Number.MAX_SAFE_INTEGER;
  expect(new Set(draws(-1, 1))).toEqual(new Set([-1, 0, 1]));
  expect(new Set(draws(max, max))).toEqual(new Set([max]));
  const wide = draws(-max, max);
  expect(wide.every(Number.isSafeInteger)).toBe(true);
  // Nine standard deviations either way.
  for (const half of [(n) => n < 0, (n) => n % 2 === 0, (n) => Math.abs(n) > max / 2]) {
    expect(Math.abs(wide.filter(half).length - 1000)).toBeLessThan(200);
  }
  expect(() => call("rand.randInt", 2, 1)).toThrow(/randInt.*2 and 1/);
});

test("randFloat stays below its upper bound, however near or far", () => {
  const { call } = start();
  for (const [lo, hi] of [
    [1, 1 + Number.EPSILON],
    [-Number.MAX_VALUE, Number.MAX_VALUE],
    [0, Number.MIN_VALUE],
  ]) {
    const draws = Array.from({ length: 200 }, () => call("rand.randFloat", lo, hi));
    expect(draws.every((value) => value >= lo && value < hi)).toBe(true);
  }
  expect(call("rand.randFloat", 2, 2)).toBe(2);
  expect(() => call("rand.randFloat", 0, NaN)).toThrow(/finite/);
});
