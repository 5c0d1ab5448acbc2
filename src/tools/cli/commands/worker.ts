import { InvalidArgumentError, type Command } from "commander";
import { commaList, wholeNumber } from "../flag-values.js";
import type { Invocation } from "../invocation.js";
import { addRunFlags, type RunFlags } from "../run-flags.js";

export interface WorkerFlags extends RunFlags {
  readonly host: string;
  readonly port: number;
  readonly identityKey?: readonly string[];
  readonly stallTimeout: number;
  readonly contracts?: boolean;
}

const DEFAULT_PORT = 9080;
const DEFAULT_STALL_SECONDS = 60;

export function addWorkerCommand(cli: Command, invocation: Invocation): void {
  const command = cli
    .command("worker")
    .description("serve a project's scripts to Restate, for `aifx batch --restate`")
    .argument("[folder]", "only the scripts under it are served", ".")
    .option("--host <address>", "the address to listen on", address, "127.0.0.1")
    .option("--port <n>", "the port; 0 for any that is free", between(0, 65_535), DEFAULT_PORT)
    .option("--identity-key <key>", "serve only requests that this key has signed", keys)
    .option(
      "--stall-timeout <seconds>",
      "how long Restate waits for a worker that has gone silent",
      between(1, 86_400),
      DEFAULT_STALL_SECONDS,
    )
    .option("--contracts", "evaluate `requires` and `ensures`")
    .addHelpText(
      "after",
      "\nEvery limit is for each row.\n\nExample:\n  aifx worker --ai openai/gpt-5 --max-cost 0.05",
    );
  addRunFlags(command).action(async (folder: string, flags: WorkerFlags) => {
    const { serve } = await import("../cluster/worker.js");
    invocation.exitCode = await serve(folder, flags, invocation);
  });
}

function between(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = wholeNumber(least)(text);
    if (value <= most) return value;
    throw new InvalidArgumentError(`It must be ${most} or less.`);
  };
}

/** An empty one, as from a variable that isn't set, would mean every address. */
function address(text: string): string {
  if (text.trim() !== "") return text;
  throw new InvalidArgumentError("It must be an address, such as 0.0.0.0 for all.");
}

/** Likewise, an empty one would turn signing off. */
function keys(text: string, earlier?: readonly string[]): string[] {
  if (commaList(text).length > 0) return commaList(text, earlier);
  throw new InvalidArgumentError("It must be a key that starts with `publickeyv1_`.");
}
