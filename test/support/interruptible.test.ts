import { getEventListeners } from "node:events";
import { expect, test } from "vitest";
import { interruptible } from "../../src/support/stop-signal.js";
import { toAbortSignal } from "../../src/support/stop-signal.js";

const never = () => new Promise(() => {});

test("any number of waits put one listener on a signal, and all end with its reason", async () => {
  const controller = new AbortController();
  const waits = Array.from({ length: 100 }, () => interruptible(never, [controller.signal]));
  expect(getEventListeners(controller.signal, "abort")).toHaveLength(1);
  controller.abort("enough");
  const endings = await Promise.allSettled([...waits, interruptible(never, [controller.signal])]);
  expect(endings).toEqual(Array(101).fill({ status: "rejected", reason: "enough" }));
});

test("a host's signal aborts at the deadline, and never after its work has ended", async () => {
  const controller = new AbortController();
  const finished = await interruptible(async (stop) => toAbortSignal(stop), [controller.signal]);
  const late = new Error("late");
  let hung;
  const hang = (stop) => {
    hung = toAbortSignal(stop);
    return never();
  };
  await expect(interruptible(hang, [], { ms: 1, error: () => late })).rejects.toBe(late);
  controller.abort();
  expect([finished.aborted, hung.reason]).toEqual([false, late]);
});
