import type { Expression, Let, Statement } from "../ast.js";
import { EXPECTED } from "../hints/failure.js";
import { misplaced } from "../hints/declarations.js";
import { BLOCK_BRACES, group, type Items } from "../parser/groups.js";
import { withMargin } from "../parser/layout.js";
import type { Parser } from "../parser/parser.js";
import { indexAfter, is, isAny, startsDeclaration, T, type Token } from "../tokens.js";
import { isCapitalized } from "./literals.js";
import { binder } from "./patterns.js";
import type { Rules, StatementRules } from "./rules.js";

export function statementRules(p: Parser, g: Rules): StatementRules {
  const statements: Items<Statement[]> = {
    get item() {
      if (p.recording) return g.statement;
      if (startsDeclaration(p.next, p.peek(1))) p.refuse(misplaced(p.next));
      // Straight to the rule that `statement` would pick, which saves a stack frame.
      return p.at(T.Binder) ? g.bindings : g.statement;
    },
    broken: (first, start) => [...brokenBindings(p, start), p.errorFrom(first)],
  };

  return {
    block() {
      const first = p.next;
      const found = group(p, BLOCK_BRACES, statements).flat();
      return { kind: "block", statements: found, span: p.spanFrom(first) };
    },

    statement() {
      const found = p.either<Statement[] | Expression>(p.at(T.Binder), g.bindings, g.expression)();
      return Array.isArray(found) ? found : [found];
    },

    /** If the last has no `in`, they all reach to the end of the enclosing block. */
    bindings() {
      const first = p.next;
      const bindings = [g.binding()];
      p.repeat(
        () => p.at(T.In) && is(p.peek(1), T.Binder),
        () => {
          p.take(T.In);
          bindings.push(g.binding());
        },
      );
      const body = p.after(T.In, g.expression);
      return body ? [{ kind: "letIn", bindings, body, span: p.spanFrom(first) }] : bindings;
    },

    binding() {
      const first = p.take(T.Binder);
      const pattern = binder(p, g);
      if (p.at(T.Name) || pattern.kind === "constructor") refuseFunctionLet(p, pattern);
      const type = p.after(T.Colon, g.type);
      p.take(T.Assign);
      const { layout, next } = p;
      p.layout = withMargin(layout, first.column);
      const value = g.expression();
      p.layout = layout;
      if (value.kind === "block" && is(next, T.Binder)) checkHasValue(p, first, next);
      const recursive = is(first, T.Letrec);
      return { kind: "let", recursive, pattern, type, value, span: p.spanFrom(first) };
    },
  };
}

/** A `let` whose value was left out would otherwise take the lines below as that value. */
function checkHasValue(p: Parser, keyword: Token, valueStart: Token): void {
  if (!valueStart.startsLine || valueStart.column > keyword.indent) return;
  p.report({
    code: "syntax",
    message: `this \`let\` needs ${EXPECTED.expression} after its \`=\``,
    at: keyword,
  });
}

function refuseFunctionLet(p: Parser, pattern: Let["pattern"]): void {
  if (p.next.startsLine) return;
  if (pattern.kind === "constructor" && isCapitalized(pattern.name.text)) return;
  p.refuse({
    code: "lambda-syntax",
    message: "`let` binds one name, and takes no parameters",
    help: "for a function, write `let add = \\a b. a + b`.",
  });
}

/** The names that a broken statement would have bound, so that their uses raise no more errors. */
function brokenBindings(p: Parser, start: number): Let[] {
  const { tokens } = p;
  const bindings: Let[] = [];
  const bind = (token: Token): void => {
    const name = p.nameOf(token);
    const { span } = name;
    bindings.push({
      kind: "let",
      recursive: false,
      pattern: { kind: "name", ...name },
      value: { kind: "error", span },
      span,
    });
  };
  for (let index = start; index < p.position; index = indexAfter(tokens, index)) {
    const token = tokens[index]!;
    if (
      !isAny(token, [T.Binder, T.Func]) &&
      !/^(?:const|var|val|mut|rec|def|fn|function)$/.test(token.image)
    )
      continue;
    const target = tokens.slice(index + 1, indexAfter(tokens, index + 1));
    target.filter((each) => is(each, T.Name)).forEach(bind);
  }
  return bindings;
}
