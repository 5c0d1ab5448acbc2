import type { Expression, Let, Statement } from "../ast.js";
import { EXPECTED, misplaced } from "../hints/explain.js";
import { BLOCK_BRACES, group, type Items } from "../parser/groups.js";
import { startsArm, withMargin, type Layout } from "../parser/layout.js";
import type { Parser } from "../parser/parser.js";
import { CLOSERS, indexAfter, is, isAny, startsDeclaration, T, type Token } from "../tokens.js";
import { isCapitalized } from "./literals.js";
import { binder } from "./patterns.js";
import type { Rules, StatementRules } from "./rules.js";

const ENDS_SEQUENCE = [...CLOSERS, T.Comma, T.Semicolon, T.Then, T.Else, T.In, T.At, T.Bar];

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

  /** Statements with no braces: the rest of a `let` that has no `in`, or a body after `=`. */
  function readOn(first: Token, found: Statement[]): Expression {
    const outer = p.layout;
    let hasOpenLet = false;
    p.repeat(
      () => {
        if (found.at(-1)!.kind === "let") return (hasOpenLet = true);
        const mayContinue = hasOpenLet || !is(first, T.Binder) || p.depth === 0;
        return mayContinue && continues(p, outer, hasOpenLet ? first.column : Infinity);
      },
      () => {
        if (!p.accept(T.Semicolon) && !p.next.startsLine && !p.recording) p.fail("`in` or `;`");
        if (hasOpenLet) p.layout = withMargin(outer, first.column);
        if (!p.recording) expectRest(p, outer, found.at(-1)!);
        const more = g.statement();
        p.build(() => more.forEach((statement) => found.push(statement)));
      },
    );
    p.layout = outer;
    if (found.length === 1) return found[0] as Expression;
    return { kind: "block", statements: found, span: p.spanFrom(first) };
  }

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

    letExpression: () => readOn(p.next, g.bindings()),

    sequence: () => readOn(p.next, g.statement()),
  };
}

/** Whether a sequence goes on. With no `;`, its lines must start at `column` or beyond. */
function continues(p: Parser, layout: Layout, column: number): boolean {
  const hasSemicolon = p.at(T.Semicolon);
  const index = p.position + (hasSemicolon ? 1 : 0);
  const token = p.tokens[index]!;
  if (endsSequence(p, layout, index)) return false;
  // In a block, a `;` ends the statement that the sequence is part of, unless the layout says not.
  if (hasSemicolon && layout.kind !== "block")
    return !token.startsLine || token.column > layout.margin;
  return token.startsLine && token.column >= column && token.column > layout.margin;
}

function endsSequence({ tokens }: Parser, layout: Layout, index: number): boolean {
  const token = tokens[index]!;
  if (isAny(token, ENDS_SEQUENCE) || startsDeclaration(token, tokens[index + 1])) return true;
  return layout.kind === "arms" && startsArm(tokens, index);
}

function expectRest(p: Parser, layout: Layout, last: Statement): void {
  if (last.kind !== "let" || !endsSequence(p, layout, p.position)) return;
  p.refuse({
    code: "let-without-body",
    message: "this `let` is not followed by an expression that uses it",
    label: "expected `in` and an expression after this",
    help: "write `let x = 1 in x + 1`.",
    at: p.peek(-1),
  });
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
