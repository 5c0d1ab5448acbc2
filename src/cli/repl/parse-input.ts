import type { Diagnostic } from "../../support/diagnostic.js";
import { Source } from "../../support/source.js";
import type { Module, Statement } from "../../syntax/ast.js";
import { parseModule, parseStatements } from "../../syntax/index.js";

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

/** Whether more lines belong to the input. An empty one ends it, outside brackets and strings. */
export function needsMore(lines: readonly string[]): boolean {
  const text = lines.join("\n");
  const { diagnostics } = parseInput(text);
  if (diagnostics.some(({ code }) => code.startsWith("unclosed-"))) return true;
  const last = lines.at(-1)!;
  if (last.trim() === "") return false;
  const endsEarly = diagnostics.some(({ message }) => message.endsWith("the end of the file"));
  // A doc comment belongs to what follows, and so may another indented line.
  return endsEarly || last.trimStart().startsWith("--- ") || (lines.length > 1 && /^\s/.test(last));
}
