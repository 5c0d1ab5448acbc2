import type { Command } from "commander";
import { Budget } from "../../ai/index.js";
import { hasErrors } from "../../support/diagnostic.js";
import { ExitCode } from "../exit.js";
import type { Invocation } from "../invocation.js";
import { withProjects } from "../project.js";
import { addRunFlags, runOptionsOf, type RunFlags } from "../run-flags.js";
import { sayDiagnostics } from "../terminal.js";

export function addReplCommand(cli: Command, invocation: Invocation): void {
  const command = cli
    .command("repl")
    .description("evaluate expressions and declarations as they are typed, with contracts on")
    .addHelpText("after", "\nExample:\n  aifx repl --ai ollama/llama3.2");
  addRunFlags(command).action(async (flags: RunFlags) => {
    invocation.exitCode = await withProjects(flags, async (projects) => {
      const { engine, diagnostics } = await projects.open(process.cwd());
      sayDiagnostics(diagnostics);
      if (hasErrors(diagnostics)) return ExitCode.NothingRan;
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
      return repl.run();
    });
  });
}
