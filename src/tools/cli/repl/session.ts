/** What the inputs so far have defined. Each is checked as a module that starts with the last one's scope. */
import { join } from "node:path";
import type { Computation } from "../../../language/check/declare/runnables.js";
import type { CheckedModule } from "../../../language/check/module.js";
import {
  effectsIn,
  showEffect,
  showGeneralType,
  TypePrinter,
} from "../../../language/check/show-type.js";
import { expand } from "../../../language/check/type-structure.js";
import type { Global } from "../../../language/check/typed.js";
import { UNIT, type FunctionType } from "../../../language/check/types.js";
import type { Module, Statement } from "../../../language/syntax/ast.js";
import { parseModule, parseStatements } from "../../../language/syntax/index.js";
import { compoundFields, show, type Compound } from "../../../language/vm/index.js";
import type { RunOptions } from "../../../runtime/api.js";
import type { Engine } from "../../../runtime/engine.js";
import { entryOf } from "../../../runtime/entry.js";
import { Loader } from "../../../runtime/modules/loader.js";
import { entryFile, type ScriptFile } from "../../../runtime/modules/locate.js";
import { CompiledProgram } from "../../../runtime/program.js";
import type { Finish } from "../../../runtime/run.js";
import { hasErrors, type Diagnostic } from "../../../support/diagnostic.js";
import { Source } from "../../../support/source.js";
import { requireGrant } from "../run-flags.js";
import { sayDiagnostics, sayError } from "../terminal.js";

/** The script called `exit(0)`. */
export class SessionEnded extends Error {}

export class Session {
  private readonly loader: Loader;
  private readonly file: ScriptFile;
  private earlier: CheckedModule | undefined;
  /** One for all inputs, as a function value means something only to the code that made it. */
  private program: CompiledProgram | undefined;

  constructor(
    private readonly engine: Engine,
    private readonly answer: (line: string) => void,
  ) {
    this.loader = new Loader(engine.library, engine.services.host);
    this.file = entryFile(join(process.cwd(), "repl"), engine.manifest);
  }

  get names(): string[] {
    return this.earlier?.scope.valueNames() ?? [];
  }

  /** Gives false if the input has a mistake. A statement that fails defines nothing. */
  async evaluate(text: string, options: RunOptions): Promise<boolean> {
    const steps = this.parse(text);
    for (const step of steps ?? []) {
      const { module, computation } = this.check(step);
      if (!module) return false;
      this.program ??= new CompiledProgram(module, this.engine.services);
      if (computation) await this.compute(computation, options);
      for (const { run, name } of module.tests) {
        await this.run(run, options, () => true);
        this.answer(`✓ ${name}`);
      }
      for (const { name, scheme } of [...module.globals.values(), ...(computation?.bound ?? [])]) {
        this.answer(`${name} : ${showGeneralType(scheme.type)}`);
      }
      this.earlier = module;
    }
    return steps !== undefined;
  }

  /** Says an expression's type and effects, and runs nothing. */
  describe(text: string): boolean {
    const steps = this.parse(text);
    if (!steps) return false;
    const [step] = steps;
    if (steps.length !== 1 || !step?.statement || step.statement.kind === "let") {
      sayError("`:type` takes one expression");
      return false;
    }
    const { computation } = this.check(step);
    if (!computation) return false;
    const { result, effects } = computation.run.scheme.type as FunctionType;
    const performed = effectsIn(effects).map(showEffect);
    const printer = TypePrinter.lettering(result);
    const using = performed.length > 0 ? `, using ${performed.join(", ")}` : "";
    this.answer(printer.show(result) + using + printer.conditions);
    return true;
  }

  private parse(text: string): readonly Step[] | undefined {
    const { steps, diagnostics } = parseInput(text);
    sayDiagnostics(diagnostics);
    return hasErrors(diagnostics) ? undefined : steps;
  }

  private check({ module, statement }: Step): ReturnType<Loader["loadInput"]> {
    const checked = this.loader.loadInput({ module, diagnostics: [] }, this.file, {
      earlier: this.earlier,
      statement,
    });
    sayDiagnostics(checked.diagnostics);
    return checked;
  }

  private async compute({ run, bound }: Computation, options: RunOptions): Promise<void> {
    const { result } = run.scheme.type as FunctionType;
    if (!bound) {
      const shown = await this.run(run, options, (value, meter) => show(value, result, meter));
      if (expand(result) !== UNIT) this.answer(shown);
      return;
    }
    const values = await this.run(run, options, (tuple) => compoundFields(tuple as Compound));
    for (const [index, global] of bound.entries()) {
      const { span, scheme } = global;
      const value = { kind: "computed", value: values[index], type: scheme.type, span } as const;
      global.definition = { kind: "expression", value };
    }
  }

  private async run<Result>(
    global: Global,
    options: RunOptions,
    finish: Finish<Result>,
  ): Promise<Result> {
    const entry = entryOf(global);
    requireGrant(this.program!, entry, options);
    const { value } = await this.program!.run(entry, options, finish);
    if (value === undefined) throw new SessionEnded();
    return value;
  }
}

/** Declarations to add to the scope, or one statement to run. */
interface Step {
  readonly module: Module;
  readonly statement?: Statement;
}

interface Input {
  readonly steps: readonly Step[];
  readonly diagnostics: Diagnostic[];
}

const LEADING_COMMENTS = /^(?:\s*(?:--|\/\/).*\n)*\s*/;
const DECLARATION = /^(?:@|(?:import|export|type|module)\s|(?:pure\s+)?func\s+[\p{L}_]|test\s+")/u;

function parseInput(text: string): Input {
  const source = new Source("repl", text);
  if (DECLARATION.test(source.text.replace(LEADING_COMMENTS, ""))) {
    const { module, diagnostics } = parseModule(source);
    return { steps: [{ module }], diagnostics };
  }
  const { statements, diagnostics } = parseStatements(source);
  return { steps: statements.map(stepOf), diagnostics };
}

/** A named lambda is a declaration, so that it stays generic. */
function stepOf(statement: Statement): Step {
  const { span } = statement;
  const module = { imports: [], declarations: [], comments: [], span };
  if (
    statement.kind !== "let" ||
    statement.pattern.kind !== "name" ||
    statement.value.kind !== "lambda"
  ) {
    return { module, statement };
  }
  const { pattern: name, type, value } = statement;
  return {
    module: {
      ...module,
      declarations: [{ kind: "let", name, type, value, exported: false, span }],
    },
  };
}

export interface ReplCommand {
  readonly name: string;
  readonly rest: string;
}

export function parseCommand(text: string): ReplCommand | undefined {
  const [, name, rest = ""] = /^\s*:(\S*)\s*(.*)$/s.exec(text) ?? [];
  return name === undefined ? undefined : { name, rest };
}

/** An `open` input is whole, but ends in an indented line, and so may go on in another. */
export type Progress = "unfinished" | "open" | "finished";

/** An empty line finishes any input, outside brackets and strings. */
export function progressOf(lines: readonly string[]): Progress {
  const text = lines.join("\n");
  const { diagnostics } = parseInput(parseCommand(text)?.rest ?? text);
  if (diagnostics.some(({ code }) => code.startsWith("unclosed-"))) return "unfinished";
  const last = lines.at(-1)!;
  if (last.trim() === "") return "finished";
  const endsEarly = diagnostics.some(
    ({ code, message }) => code === "missing-else" || message.endsWith("the end of the file"),
  );
  // A doc comment belongs to what follows.
  if (endsEarly || last.trimStart().startsWith("--- ")) return "unfinished";
  return lines.length > 1 && /^\s/.test(last) ? "open" : "finished";
}

/** Whether the line starts with what no input can: a binary operator, or a constructor's bar. */
export function continuesInput(line: string): boolean {
  return /^\s*(?:\|>|\|\||\+\+|&&|::|[=!<>]=|[|+*/%<>])\s/.test(line);
}
