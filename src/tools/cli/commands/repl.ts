import type { Command } from "commander";
import { Budget } from "../../../ai/index.js";
import type { RunOptions } from "../../../runtime/api.js";
import type { Engine } from "../../../runtime/engine.js";
import { RunError } from "../../../runtime/errors.js";
import type { BudgetOption } from "../../../runtime/run-handlers.js";
import { Fault } from "../../../support/fault.js";
import { ExitCode, type CommandInvocation } from "../invocation.js";
import { withCurrentProject } from "../project.js";
import { LineReader } from "../repl/line-reader.js";
import {
  continuesInput,
  parseCommand,
  progressOf,
  Session,
  SessionEnded,
  type Progress,
  type ReplCommand,
} from "../repl/session.js";
import { addRunFlags, runOptionsOf, type RunFlags } from "../run-flags.js";
import { say, sayError, sayRunError } from "../terminal.js";

export function addReplCommand(cli: Command, invocation: CommandInvocation): void {
  const command = cli
    .command("repl")
    .description("evaluate expressions and declarations as they are typed, with contracts on")
    .addHelpText("after", "\nExample:\n  aifx repl --ai ollama/llama3.2");
  addRunFlags(command).action((flags: RunFlags) =>
    withCurrentProject(flags, invocation, async (engine) => {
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

const HELP = `Type an expression, a \`let\`, an \`import\`, a \`func\` or a \`type\`. An unfinished one goes on
in the next line, and an empty line ends it.
  :type EXPR   its type and effects, without running it
  :help        this text
  :quit        leave, as does Ctrl-D; Ctrl-C stops only the evaluation`;

/** What people type from habit, and the command that does it here. */
const HABITS: ReadonlyMap<string, string> = new Map([
  ["exit", ":quit"],
  ["quit", ":quit"],
  ["help", ":help"],
]);

class Repl {
  private readonly session: Session;
  private readonly reader: LineReader;
  /** For the input that is being read or evaluated. */
  private current = new AbortController();
  private isMidLine = false;

  constructor(
    engine: Engine,
    private readonly options: RunOptions & BudgetOption,
  ) {
    this.session = new Session(engine, (line) =>
      this.write(`${this.isMidLine ? "\n" : ""}${line}\n`),
    );
    this.reader = new LineReader(() => this.session.names, this.interrupt);
  }

  readonly interrupt = (): void => {
    this.reader.discardTyped();
    this.current.abort();
  };

  /** Gives the exit code. Piped input that had a mistake or a failure gives 1. */
  async run(): Promise<number> {
    const { reader } = this;
    if (reader.isTerminal) say("aifx: type :help for help, and Ctrl-D to leave");
    let isClean = true;
    try {
      for (let text = await this.read(); text !== undefined; text = await this.read()) {
        if (!(await this.perform(text))) isClean = false;
        // The next prompt would overwrite an unfinished line.
        if (reader.isTerminal && this.isMidLine) this.write("\n");
      }
      // Ctrl-D leaves the cursor after a prompt.
      if (reader.isTerminal) say("");
    } catch (error) {
      if (error instanceof RunError) return error.exitCode!;
      if (!(error instanceof SessionEnded)) throw error;
    } finally {
      reader.close();
    }
    return isClean || reader.isTerminal ? ExitCode.Success : ExitCode.Failure;
  }

  /** Gives nothing at the end of input, and "" after Ctrl-C. */
  private async read(): Promise<string | undefined> {
    const { signal } = (this.current = new AbortController());
    const { reader } = this;
    const lines: string[] = [];
    let progress: Progress = "unfinished";
    do {
      const line = await reader.read(lines.length === 0 ? "> " : "| ", signal);
      if (signal.aborted) return "";
      if (line === undefined) break;
      if (progress === "open" && !/^\s|^$/.test(line) && !continuesInput(line)) {
        reader.putBack(line);
        break;
      }
      lines.push(line);
      progress = progressOf(lines);
    } while (progress !== "finished" || continuesInput(reader.waiting ?? ""));
    return lines.length > 0 ? lines.join("\n") : undefined;
  }

  /** Gives whether it went well. Throws only to end the session. */
  private async perform(text: string): Promise<boolean> {
    const command = parseCommand(text);
    if (command) return this.command(command);
    const meant = HABITS.get(text.trim());
    if (meant && !this.session.names.includes(text.trim())) {
      sayError(`\`${text.trim()}\` is not defined; did you mean \`${meant}\`?`);
      return false;
    }
    const { signal } = this.current;
    try {
      const stdin = this.linesForScript(signal);
      return await this.session.evaluate(text, {
        ...this.options,
        signal,
        stdin,
        stdout: this.write,
      });
    } catch (error) {
      if (this.isMidLine) this.write("\n");
      if (error instanceof Fault) sayError(error.message);
      else if (!(error instanceof RunError) || error.exitCode !== undefined) throw error;
      else if (signal.aborted) say("interrupted");
      else sayRunError(error);
      return false;
    }
  }

  private command({ name, rest }: ReplCommand): boolean {
    if (name === "quit" || name === "q") throw new SessionEnded();
    if (name === "help" || name === "h") {
      say(HELP);
      return true;
    }
    const asksType = name === "type" || name === "t";
    if (asksType && rest) return this.session.describe(rest);
    sayError(
      asksType ? "`:type` needs an expression" : `there is no command \`:${name}\`; see \`:help\``,
    );
    return false;
  }

  private async *linesForScript(signal: AbortSignal): AsyncGenerator<string> {
    for (;;) {
      const line = await this.reader.read("", signal);
      if (line === undefined) return;
      yield `${line}\n`;
    }
  }

  private readonly write = (text: string): void => {
    if (text !== "") this.isMidLine = !text.endsWith("\n");
    process.stdout.write(text);
  };
}
