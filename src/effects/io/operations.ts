import { Fault } from "../../support/fault.js";
import { untilAborted } from "../abort.js";
import { readLimit } from "../bounds.js";
import { ExitRequest, OUTPUT, REPEATABLE } from "../operation.js";
import type { OperationDeclaration, OperationFamily } from "../operation.js";
import { InputReader, type Input } from "./input-reader.js";

/** The script waits for a returned promise, so a slow reader holds back a fast writer. */
export type Output = (text: string, signal: AbortSignal) => unknown;

export interface IOSetup {
  readonly stdout: Output;
  readonly stderr: Output;
  /** Not touched until the script reads. Default: no input. */
  readonly stdin?: Input;
  readonly maxMemoryBytes: number;
  readonly warn: (message: string) => void;
}

interface Streams {
  readonly setup: IOSetup;
  readonly input: InputReader;
}

const MAX_EXIT_CODE = 255;

export const io: OperationFamily<IOSetup, Streams> = {
  open: (setup) => ({ setup, input: new InputReader(setup.stdin, readLimit(setup), setup.warn) }),
  close: ({ input }) => input.close(),
  operations: {
    "std/io.print": printing("stdout", ""),
    "std/io.println": printing("stdout", "\n"),
    "std/io.eprintln": printing("stderr", "\n"),
    "std/io.readLine": {
      ...REPEATABLE,
      handle: ({ input }, { signal }) => input.readLine(signal),
      onReplayed: ({ input }, line: string) => input.noteLineRead(line),
    },
    "std/io.readAll": {
      ...REPEATABLE,
      handle: ({ input }, { signal }) => input.readAll(signal),
      onReplayed: ({ input }) => input.close(),
    },
    "std/io.exit": { ...OUTPUT, handle: (_, __, code: number) => exit(code) },
  },
};

function printing(stream: "stdout" | "stderr", lineEnd: string): OperationDeclaration<Streams> {
  return {
    ...OUTPUT,
    lineEnd,
    handle: ({ setup }, { signal }, text: string) => write(setup[stream], text + lineEnd, signal),
  };
}

function exit(code: number): never {
  // The system keeps eight bits, so 256 would pass for success. -1 is a habit, and gives 255.
  if (Math.abs(code) <= MAX_EXIT_CODE) throw new ExitRequest(code);
  throw new Fault("ScriptError", `\`exit\` takes a code up to ${MAX_EXIT_CODE}, not ${code}`);
}

function write(output: Output, text: string, signal: AbortSignal): Promise<void> | undefined {
  const written = output(text, signal);
  // A host's callback may return anything, as `(text) => lines.push(text)` does.
  if (!(written instanceof Promise)) return undefined;
  return untilAborted(written, signal).then(() => undefined);
}
