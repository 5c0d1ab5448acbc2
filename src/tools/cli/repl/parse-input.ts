import type { Diagnostic } from "../../../support/diagnostic.js";
import { Source } from "../../../support/source.js";
import type { Module, Statement } from "../../../language/syntax/ast.js";
import { parseModule, parseStatements } from "../../../language/syntax/index.js";

/** Declarations to add to the scope, or one statement to run. */
export interface Step {
  readonly module: Module;
  readonly statement?: Statement;
}

export interface Input {
  readonly steps: readonly Step[];
  readonly diagnostics: Diagnostic[];
}

const LEADING_COMMENTS = /^(?:\s*(?:--|\/\/).*\n)*\s*/;
const DECLARATION = /^(?:@|(?:import|export|type|module)\s|(?:pure\s+)?func\s+[\p{L}_]|test\s+")/u;

export function parseInput(text: string): Input {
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

export interface Command {
  readonly name: string;
  readonly rest: string;
}

export function parseCommand(text: string): Command | undefined {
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
