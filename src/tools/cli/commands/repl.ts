import type { Command } from "commander";
import { Budget } from "../../../ai/index.js";
import type { Invocation } from "../invocation.js";
import { withCurrentProject } from "../project.js";
import { addRunFlags, runOptionsOf, type RunFlags } from "../run-flags.js";

export function addReplCommand(cli: Command, invocation: Invocation): void {
  const command = cli
    .command("repl")
    .description("evaluate expressions and declarations as they are typed, with contracts on")
    .addHelpText("after", "\nExample:\n  aifx repl --ai ollama/llama3.2");
  addRunFlags(command).action((flags: RunFlags) =>
    withCurrentProject(flags, invocation, async (engine) => {
      const { Repl } = await import("../repl/loop.js");
      const options = runOptionsOf(flags, engine, invocation.signal);
      // Each input is a run of its own, but money is spent once.
      const budget = new Budget(options.limits ?? {});
      const repl = new Repl(engine, {
        ...options,
        budget,
        contracts: true,
        argv: invocation.scriptArguments,
      });
      invocation.onInterrupt = repl.interrupt;
      invocation.exitCode = await repl.run();
    }),
  );
}
