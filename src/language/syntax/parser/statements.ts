/** Blocks, `let`, and statements with no braces around them. */
import type { OrMethodOpts } from "chevrotain";
import type { Expression, Let, Pattern, Statement } from "../ast.js";
import { misplaced } from "../hints/declarations.js";
import { EXPECTED } from "../hints/failure.js";
import { is, isCapitalized, startsDeclaration, T, type Token } from "../tokens.js";
import { BLOCK_BRACES, type GrammarRule } from "./base.js";
import { ExpressionGrammar } from "./expressions.js";
import { continuesSequence, endsSequence, namesBound, withMargin } from "./layout.js";
import type { BareSequence } from "./layout.js";

export abstract class StatementGrammar extends ExpressionGrammar {
  protected readonly block = this.RULE("block", (): Expression => {
    const first = this.next;
    const found = this.group(BLOCK_BRACES, {
      item: () => {
        if (startsDeclaration(this.next, this.peek(1))) this.refuse(misplaced(this.next));
        return this.SUBRULE(this.statement);
      },
      broken: (token, start) => [...this.brokenBindings(start), this.errorFrom(token)],
    });
    return { kind: "block", statements: found.flat(), span: this.spanFrom(first) };
  });

  /** Binds what a broken statement would have, so that uses of those names raise no more errors. */
  private brokenBindings(start: number): Let[] {
    return namesBound(this.tokens, start, this.position).map((token) => {
      const { text, span } = this.nameOf(token);
      const pattern: Pattern = { kind: "name", text, span };
      return { kind: "let", recursive: false, pattern, value: { kind: "error", span }, span };
    });
  }

  protected readonly statement = this.RULE("statement", () => this.OR(this.statementKinds));

  private readonly statementKinds: OrMethodOpts<readonly Statement[]> = {
    ERR_MSG: EXPECTED.expression,
    DEF: [
      { ALT: () => this.SUBRULE(this.bindings), IGNORE_AMBIGUITIES: true },
      { ALT: () => [this.SUBRULE(this.expression)] },
    ],
  };

  /** If the last has no `in`, they all reach to the end of the enclosing block. */
  private readonly bindings = this.RULE("bindings", (): readonly Statement[] => {
    const first = this.next;
    const bindings = this.repeat(
      [this.SUBRULE(this.binding)],
      () => this.at(T.In) && is(this.peek(1), T.Binder),
      (gathered) => {
        this.CONSUME(T.In);
        gathered.push(this.SUBRULE2(this.binding));
      },
    );
    const body = this.OPTION(() => {
      this.CONSUME2(T.In);
      return this.SUBRULE(this.expression);
    });
    return body ? [{ kind: "letIn", bindings, body, span: this.spanFrom(first) }] : bindings;
  });

  private readonly binding = this.RULE("binding", (): Let => {
    const first = this.CONSUME(T.Binder);
    const pattern = this.SUBRULE(this.binder);
    if (this.at(T.Name) || pattern.kind === "constructor") this.refuseParameters(pattern);
    const type = this.OPTION(() => this.SUBRULE(this.typeAnnotation));
    this.CONSUME(T.Assign);
    const { layout, next } = this;
    this.layout = withMargin(layout, first.column);
    const value = this.SUBRULE(this.expression);
    this.layout = layout;
    if (value.kind === "block" && is(next, T.Binder)) this.checkHasValue(first, next);
    const recursive = is(first, T.Letrec);
    return { kind: "let", recursive, pattern, type, value, span: this.spanFrom(first) };
  });

  private refuseParameters(pattern: Pattern): void {
    if (this.next.startsLine) return;
    if (pattern.kind === "constructor" && isCapitalized(pattern.name.text)) return;
    this.refuse({
      code: "lambda-syntax",
      message: "`let` binds one name, and takes no parameters",
      help: "for a function, write `let add = \\a b. a + b`.",
    });
  }

  /** A `let` whose value was left out would otherwise take the lines below as that value. */
  private checkHasValue(keyword: Token, valueStart: Token): void {
    if (!valueStart.startsLine || valueStart.column > keyword.indent) return;
    const message = `this \`let\` needs ${EXPECTED.expression} after its \`=\``;
    this.report({ code: "syntax", message, at: keyword });
  }

  /** Goes on only if a `let` has no `in`. */
  protected readonly letExpression = this.RULE("letExpression", () =>
    this.bareSequence(this.bindings),
  );

  /** A body after `=`, `=>` or `then`, where a `;` could mean nothing else. */
  protected readonly sequence = this.RULE("sequence", () => this.bareSequence(this.statement));

  private bareSequence(opening: GrammarRule<readonly Statement[]>): Expression {
    const { next: first, layout } = this;
    const before = this.tokens[this.position - 1] ?? first;
    const opened = this.SUBRULE(opening);
    const { statements } = this.repeat(
      { first, before, layout, hasOpenLet: false, statements: this.ACTION(() => [...opened]) },
      (sequence) => {
        if (sequence.statements.at(-1)!.kind === "let") return this.expectLetBody(sequence);
        const mayGoOn = sequence.hasOpenLet || opening === this.statement;
        return mayGoOn && continuesSequence(this.tokens, this.position, sequence);
      },
      (sequence) => {
        this.OPTION(() => this.CONSUME(T.Semicolon));
        const more = this.SUBRULE2(this.statement);
        this.ACTION(() => more.forEach((statement) => sequence.statements.push(statement)));
      },
    );
    this.layout = layout;
    if (this.ACTION(() => statements.length === 1)) return statements[0] as Expression;
    return { kind: "block", statements, span: this.spanFrom(first) };
  }

  private expectLetBody(sequence: BareSequence): true {
    sequence.hasOpenLet = true;
    this.layout = withMargin(sequence.layout, sequence.first.column);
    if (endsSequence(this.tokens, this.position, sequence.layout)) {
      this.refuse({
        code: "let-without-body",
        message: "this `let` is not followed by an expression that uses it",
        label: "expected `in` and an expression after this",
        help: "write `let x = 1 in x + 1`.",
        at: this.peek(-1),
      });
    }
    if (!this.next.startsLine) this.expect(T.Semicolon, "`in` or `;`");
    return true;
  }
}
