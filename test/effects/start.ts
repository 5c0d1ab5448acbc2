import { onTestFinished } from "vitest";
import { createStandardHandlers, type StandardHandlerOptions } from "../../src/effects/index.js";
import { Meter } from "../../src/language/vm/index.js";

/** The handlers of one run, called as `call("fs.readFile", path)`. */
export function start(options: Partial<StandardHandlerOptions> = {}) {
  const controller = new AbortController();
  const { handlers, close } = createStandardHandlers({ stdout() {}, stderr() {}, ...options });
  onTestFinished(close);
  const meter = new Meter({ maxMemoryBytes: Infinity });
  const context = { signal: controller.signal, mode: "fixed" as const, meter };
  const call = (name: string, ...args: unknown[]): ReturnType<typeof JSON.parse> =>
    handlers[`std/${name}`]!(context, ...(args as never[]));
  return { call, close, handlers, abort: (reason?: unknown) => controller.abort(reason) };
}

export const ok = (value?: unknown) => ({ tag: "Ok", values: [value] });
export const err = (value: unknown) => ({ tag: "Err", values: [value] });
