import { onTestFinished } from "vitest";
import { StandardEffects, type EffectSetup } from "../../src/effects/index.js";
import { Meter } from "../../src/language/vm/index.js";

/** The handlers of one run, called as `call("fs.readFile", path)`. */
export function start(setup: Partial<EffectSetup> = {}) {
  const controller = new AbortController();
  const quiet = { stdout() {}, stderr() {}, warn() {}, maxMemoryBytes: 256 * 1024 * 1024 };
  const effects = new StandardEffects({ ...quiet, ...setup });
  const close = () => effects.close();
  onTestFinished(close);
  const meter = new Meter({ maxMemoryBytes: Infinity });
  const context = { signal: controller.signal, mode: "fixed" as const, meter };
  const call = (name: string, ...args: unknown[]): ReturnType<typeof JSON.parse> =>
    effects.perform(`std/${name}`, context, args);
  return { call, close, abort: (reason?: unknown) => controller.abort(reason) };
}

export const ok = (value?: unknown) => ({ tag: "Ok", values: [value] });
export const err = (value: unknown) => ({ tag: "Err", values: [value] });
