import { Fault } from "../../support/fault.js";
import { untilAborted } from "../abort.js";
import { ExitRequest, type Handlers, type OperationContext } from "../operation.js";
import type { InputReader } from "./input-reader.js";

/** The script waits for a returned promise, so a slow reader holds back a fast writer. */
export type Output = (text: string, signal: AbortSignal) => unknown;

export interface IOOptions {
  readonly stdout: Output;
  readonly stderr: Output;
}

const MAX_EXIT_CODE = 255;

export function ioHandlers({ stdout, stderr }: IOOptions, input: InputReader): Handlers {
  return {
    "std/io.print": ({ signal }, text: string) => write(stdout, text, signal),
    "std/io.println": ({ signal }, text: string) => write(stdout, `${text}\n`, signal),
    "std/io.eprintln": ({ signal }, text: string) => write(stderr, `${text}\n`, signal),
    "std/io.readLine": Object.assign(({ signal }: OperationContext) => input.readLine(signal), {
      onReplayed: (line: string) => input.noteLineRead(line),
    }),
    "std/io.readAll": Object.assign(({ signal }: OperationContext) => input.readAll(signal), {
      onReplayed: () => input.close(),
    }),
    "std/io.exit": (_context, code: number) => {
      // The system keeps eight bits, so 256 would pass for success. -1 is a habit, and gives 255.
      if (Math.abs(code) <= MAX_EXIT_CODE) throw new ExitRequest(code);
      throw new Fault("ScriptError", `\`exit\` takes a code up to ${MAX_EXIT_CODE}, not ${code}`);
    },
  };
}

function write(output: Output, text: string, signal: AbortSignal): Promise<void> | undefined {
  const written = output(text, signal);
  // A host's callback may return anything, as `(text) => lines.push(text)` does.
  if (!(written instanceof Promise)) return undefined;
  return untilAborted(written, signal).then(() => undefined);
}
