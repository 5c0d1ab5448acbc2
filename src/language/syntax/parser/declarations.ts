/** The declarations of functions, types, values and tests. */
import type * as ast from "../ast.js";
import { EXPECTED } from "../hints/failure.js";
import { CHAIN_TOO_LONG, findTooDeep, MAX_TREE_DEPTH, NESTED_TOO_DEEPLY } from "../reporter.js";
import { is, isAny, isCapitalized, startsDeclaration, T } from "../tokens.js";
import { AbandonDeclaration, AbandonItem, BRACES, BRACKETS, PARENTHESES } from "./base.js";
import { ControlGrammar } from "./control.js";
import { endOfBrokenDeclaration } from "./layout.js";

type Clause = Partial<Pick<ast.FunctionDeclaration, "requires" | "ensures" | "examples">>;

export abstract class DeclarationGrammar extends ControlGrammar {
  protected readonly declaration = this.RULE("declaration", (): ast.Declaration => {
    const { next: first, position: start } = this;
    const annotations = this.SUBRULE(this.annotations);
    const doc = first.doc ?? this.next.doc;
    const exported = this.OPTION(() => this.CONSUME(T.Export)) !== undefined;
    const bare = this.OR<ast.Declaration>({
      ERR_MSG: "`func`, `type` or `let`",
      DEF: [
        { ALT: () => this.SUBRULE(this.functionDeclaration) },
        { ALT: () => this.SUBRULE(this.typeDeclaration) },
        { ALT: () => this.SUBRULE(this.letDeclaration) },
      ],
    });
    const added = { annotations, exported, doc, span: this.spanFrom(first) };
    const declaration = this.ACTION(() => Object.assign(bare, added));
    this.checkDepth(declaration, start);
    return declaration;
  });

  private readonly annotations = this.RULE("annotations", (): ast.Annotation[] | undefined => {
    const found = this.repeat<ast.Annotation[]>(
      [],
      () => this.at(T.At),
      (gathered) => gathered.push(this.SUBRULE(this.annotation)),
    );
    return found.length > 0 ? found : undefined;
  });

  private readonly annotation = this.RULE("annotation", (): ast.Annotation => {
    const first = this.CONSUME(T.At);
    const name = this.nameOf(this.CONSUME(T.Word, { ERR_MSG: "the annotation's name" }));
    const item = (): ast.Annotation["arguments"][number] => {
      const hasKey = isAny(this.peek(1), [T.Colon, T.Assign]);
      if (hasKey) this.expect(T.Word);
      const key = this.OPTION2({
        GATE: () => hasKey,
        DEF: () => {
          const word = this.CONSUME2(T.Word);
          this.OR([{ ALT: () => this.CONSUME(T.Colon) }, { ALT: () => this.CONSUME(T.Assign) }]);
          return this.nameOf(word);
        },
      });
      return { key, value: this.SUBRULE(this.expression) };
    };
    const given = this.OPTION(() => this.group(PARENTHESES, { item }));
    return { name, arguments: given ?? [], span: this.spanFrom(first) };
  });

  private readonly letDeclaration = this.RULE("letDeclaration", (): ast.LetDeclaration => {
    const first = this.CONSUME(T.Let);
    if (this.at(T.LParen) || this.at(T.Underscore)) {
      this.refuse({
        code: "top-level-statement",
        message: "a `let` at the top level binds one name to a pure value",
        help: "write `let name = value`, or move this into a function.",
      });
    }
    const name = this.nameOf(this.CONSUME(T.Name));
    const type = this.OPTION(() => this.SUBRULE(this.typeAnnotation));
    const value = this.declarationBody(() => {
      this.CONSUME(T.Assign);
      const expression = this.SUBRULE(this.expression);
      this.expectDeclarationEnd();
      return expression;
    });
    return { kind: "let", name, exported: false, type, value, span: this.spanFrom(first) };
  });

  protected readonly testDeclaration = this.RULE("testDeclaration", (): ast.TestDeclaration => {
    const first = this.CONSUME(T.Test);
    const name = this.CONSUME(T.String, { ERR_MSG: "the test's name, with no `${…}`" }).text;
    const body = this.declarationBody(() => this.SUBRULE(this.functionBody, { ARGS: [] }));
    return { kind: "test", name, body, span: this.spanFrom(first) };
  });

  private readonly functionDeclaration = this.RULE("functionDeclaration", (): ast.Declaration => {
    const { next: first, mistakes } = this;
    const pure = this.OPTION(() => this.CONSUME(T.Pure)) !== undefined;
    const isExtern = this.OPTION2(() => this.CONSUME(T.Extern)) !== undefined;
    this.CONSUME(T.Func);
    const name = this.nameOf(this.CONSUME(T.Name));
    const typeParameters = this.OPTION3(() => this.SUBRULE(this.typeParameters)) ?? [];
    const signature = this.SUBRULE(this.signature);
    const headIsSound = this.mistakes === mistakes;

    const afterHead = this.next;
    const { clauses, isBroken } = this.repeat(
      { clauses: [] as Clause[], isBroken: false },
      (found) => !found.isBroken && isAny(this.next, [T.Requires, T.Ensures, T.Tests]),
      (found) =>
        this.orNextDeclaration<unknown>(
          () => found.clauses.push(this.SUBRULE(this.clause)),
          () => (found.isBroken = true),
        ),
    );
    const parseBody = (): ast.Expression | undefined => {
      const found = this.OPTION4({
        GATE: () => !isExtern,
        DEF: () => this.SUBRULE(this.functionBody, { ARGS: [signature.result] }),
      });
      return found ?? (isExtern ? undefined : this.fail(EXPECTED.body));
    };
    const body = isBroken ? this.errorFrom(afterHead) : this.declarationBody(parseBody, afterHead);
    // A signature with holes would mislead the checker about every call.
    if (!headIsSound) this.abandon();
    return {
      kind: "function",
      name,
      exported: false,
      pure,
      typeParameters,
      ...signature,
      requires: clauses.flatMap(({ requires }) => requires ?? []),
      ensures: clauses.flatMap(({ ensures }) => ensures ?? []),
      examples: clauses.flatMap(({ examples }) => examples ?? []),
      body,
      span: this.spanFrom(first),
    };
  });

  private readonly names = { item: (): ast.Name => this.nameOf(this.CONSUME(T.Name)) };

  private readonly typeParameters = this.RULE("typeParameters", () =>
    this.group(BRACKETS, this.names),
  );

  private readonly clause = this.RULE("clause", (): Clause => {
    const requires = (): Clause => {
      this.CONSUME(T.Requires);
      return { requires: this.SUBRULE(this.conditions) };
    };
    const ensures = (): Clause => {
      this.CONSUME(T.Ensures);
      return { ensures: this.SUBRULE2(this.conditions) };
    };
    const tests = (): Clause => {
      this.CONSUME(T.Tests);
      const examples = this.group(BRACKETS, { item: () => this.SUBRULE(this.example) });
      return { examples: examples.filter((example) => example !== undefined) };
    };
    return this.OR([{ ALT: requires }, { ALT: ensures }, { ALT: tests }]);
  });

  private readonly conditions = this.RULE("conditions", () => this.group(BRACES, this.expressions));

  private readonly example = this.RULE("example", (): ast.Example | undefined => {
    const { next: first, mistakes } = this;
    const parts = this.group(PARENTHESES, this.expressions);
    if (this.mistakes > mistakes) return undefined;
    if (parts.length < 2) {
      this.report({
        code: "example-syntax",
        message: "an example needs an input and the expected result",
        help: "write `(input, result)`, `((a, b), result)` for two arguments, or `((), result)` for none.",
        at: first,
      });
      return undefined;
    }
    const span = this.spanFrom(first);
    const elements = parts.slice(0, -1);
    const input: ast.Expression =
      parts.length === 2 ? parts[0]! : { kind: "tuple", elements, span };
    return { input, expected: parts.at(-1)!, span };
  });

  private readonly functionBody = this.RULE("functionBody", (result?: ast.TypeExpression) => {
    const assigned = (): ast.Expression => {
      this.CONSUME(T.Assign);
      return this.SUBRULE(this.atWholeBlock(result) ? this.block : this.sequence);
    };
    const DEF = [{ ALT: () => this.SUBRULE(this.bracesRule()) }, { ALT: assigned }];
    const body = this.OR({ ERR_MSG: EXPECTED.body, DEF });
    this.expectDeclarationEnd();
    return body;
  });

  /** Whether the braces after `=` are a block that nothing continues. */
  private atWholeBlock(result: ast.TypeExpression | undefined): boolean {
    if (!this.at(T.LBrace)) return false;
    if (!this.afterGroup.startsLine || isAny(this.afterGroup, [T.Operator, T.Dot])) return false;
    // `{}` is the empty record, unless the function is to return nothing.
    return this.at(T.BlockBrace) || (is(this.peek(1), T.RBrace) && isUnit(result));
  }

  private readonly typeDeclaration = this.RULE("typeDeclaration", (): ast.TypeDeclaration => {
    const first = this.CONSUME(T.Type);
    const name = this.nameOf(this.CONSUME2(T.Name));
    const parameters = this.OPTION(() => this.SUBRULE(this.typeParameters)) ?? [];
    this.CONSUME(T.Assign);
    const definition = this.OR<ast.TypeDeclaration["definition"]>({
      ERR_MSG: EXPECTED.type,
      DEF: [
        {
          GATE: () => this.atVariants(),
          ALT: () => ({ kind: "variant", constructors: this.SUBRULE(this.variants) }),
        },
        { ALT: () => ({ kind: "alias", type: this.SUBRULE(this.type) }) },
      ],
    });
    const deriving = this.OPTION2(() => this.SUBRULE(this.deriving));
    this.expectDeclarationEnd();
    const span = this.spanFrom(first);
    return { kind: "type", name, exported: false, parameters, definition, deriving, span };
  });

  private readonly deriving = this.RULE("deriving", (): readonly ast.Name[] => {
    this.CONSUME(T.Deriving);
    return this.OR({
      ERR_MSG: T.LParen.LABEL,
      DEF: [
        { ALT: () => [this.nameOf(this.CONSUME2(T.Name))] },
        { ALT: () => this.group(PARENTHESES, this.names) },
      ],
    });
  });

  private atVariants(): boolean {
    const following = this.peek(1);
    const hasFields = is(following, T.LParen) && !following.startsLine;
    return this.at(T.Bar) || (this.at(T.Name) && (hasFields || is(following, T.Bar)));
  }

  private readonly variants = this.RULE("variants", (): ast.ConstructorDeclaration[] => {
    this.OPTION(() => this.CONSUME(T.Bar));
    return this.repeat(
      [this.SUBRULE(this.variant)],
      () => this.at(T.Bar),
      (gathered) => {
        this.CONSUME2(T.Bar);
        gathered.push(this.SUBRULE2(this.variant));
      },
    );
  });

  private readonly variant = this.RULE("variant", (): ast.ConstructorDeclaration => {
    const before = this.peek(-1);
    const first = this.CONSUME(T.Name, { ERR_MSG: "the name of a constructor" });
    if (!isCapitalized(first.image)) {
      this.report({
        code: "constructor-name",
        message: `a constructor's name starts with a capital, and \`${first.image}\` does not`,
        help: "name each case, as in `type Id = Number(int) | Text(string)`.",
        at: first,
      });
    }
    const fields = this.OPTION({
      GATE: () => !this.next.startsLine,
      DEF: () =>
        this.group<ast.VariantField>(PARENTHESES, {
          item: () => this.SUBRULE(this.variantField),
          broken: (start) => ({ type: this.errorFrom(start) }),
        }),
    });
    const doc = first.doc ?? (is(before, T.Bar) ? before.doc : undefined);
    return { name: this.nameOf(first), fields: fields ?? [], doc, span: this.spanFrom(first) };
  });

  private readonly variantField = this.RULE("variantField", (): ast.VariantField => {
    const { doc } = this.next;
    const name = this.OPTION({
      GATE: () => is(this.peek(1), T.Colon),
      DEF: () => {
        const word = this.CONSUME(T.Word);
        this.CONSUME(T.Colon);
        return this.nameOf(word);
      },
    });
    return { name, type: this.SUBRULE(this.type), doc };
  });

  /** Runs `parse`. If it fails, moves to the next declaration and gives what `broken` makes instead. */
  protected orNextDeclaration<Result>(parse: () => Result, broken: () => Result): Result {
    const { itemStart } = this;
    return this.attempt(parse, (error) => {
      if (error instanceof RangeError) {
        // The host left the parser too little stack.
        const message = "this is nested too deeply for the JavaScript stack";
        this.reporter.error(this.reporter.spanOf(this.next), { ...NESTED_TOO_DEEPLY, message });
      } else if (!(error instanceof AbandonItem || error instanceof AbandonDeclaration)) {
        throw error;
      }
      this.position = endOfBrokenDeclaration(this.tokens, itemStart, this.position);
      return broken();
    });
  }

  /** Parses the body of a declaration, so that a mistake in it leaves the head standing. */
  private declarationBody<Body>(parse: () => Body, first = this.next): Body | ast.Expression {
    const start = this.position;
    const checked = (): Body => {
      const body = parse();
      if (body) this.checkDepth({ body }, start);
      return body;
    };
    return this.orNextDeclaration<Body | ast.Expression>(checked, () => this.errorFrom(first));
  }

  /** Refuses the part of the tree that was parsed since `start`, if it is too deep. */
  protected checkDepth(tree: object, start: number): void {
    // Every level takes a token or more.
    const span = this.position - start >= MAX_TREE_DEPTH ? findTooDeep(tree) : undefined;
    if (!span) return;
    this.reporter.error(span, CHAIN_TOO_LONG);
    this.abandon();
  }

  protected expectDeclarationEnd(): void {
    const { next } = this;
    if (isAny(next, [T.End, T.Semicolon, T.Let, T.At])) return;
    const isOutdented = next.startsLine && next.column <= this.layout.margin && !this.at(T.In);
    if (!isOutdented && !startsDeclaration(next, this.peek(1))) this.fail(EXPECTED.declarationEnd);
  }
}

function isUnit(result: ast.TypeExpression | undefined): boolean {
  if (result?.kind === "name") return result.name.text === "unit";
  return result === undefined || (result.kind === "tuple" && result.elements.length === 0);
}
