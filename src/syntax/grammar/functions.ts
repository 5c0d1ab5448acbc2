import type { Example, Expression, TypeExpression } from "../ast.js";
import { EXPECTED } from "../hints/failure.js";
import { BRACES, BRACKETS, group, PARENTHESES } from "../parser/groups.js";
import type { Parser } from "../parser/parser.js";
import { declarationBody, expectDeclarationEnd } from "../parser/top-level.js";
import { is, isAny, T } from "../tokens.js";
import { bracedBody } from "./control.js";
import { expressionItems } from "./expressions.js";
import { binder } from "./patterns.js";
import type { FunctionRules, Rules } from "./rules.js";

export function functionRules(p: Parser, g: Rules): FunctionRules {
  const expressions = expressionItems(p, g);

  interface Clauses {
    requires: Expression[][];
    ensures: Expression[][];
    examples: (Example | undefined)[][];
  }
  const pickClause = p.choice<unknown, [Clauses]>(EXPECTED.body, [
    ({ requires }) => {
      p.take(T.Requires);
      requires.push(g.conditions());
    },
    ({ ensures }) => {
      p.take(T.Ensures);
      ensures.push(g.conditions());
    },
    ({ examples }) => {
      p.take(T.Tests);
      examples.push(group(p, BRACKETS, { item: g.example }));
    },
  ]);

  return {
    functionDeclaration() {
      const first = p.next;
      const { mistakes } = p;
      const pure = p.accept(T.Pure);
      const isExtern = p.accept(T.Extern);
      p.take(T.Func);
      const name = p.name();
      const typeParameters = p.when(p.at(T.LBracket), g.typeParameters) ?? [];
      const signature = g.signature();
      const headIsSound = p.mistakes === mistakes;

      const clauses: Clauses = { requires: [], ensures: [], examples: [] };
      const body = declarationBody(p, () => {
        p.repeat(
          () => isAny(p.next, [T.Requires, T.Ensures, T.Tests]),
          () => pickClause()(clauses),
        );
        return p.when(!isExtern, () => g.functionBody(signature.result));
      });
      // A signature with holes would mislead the checker about every call.
      if (!headIsSound) p.abandon();
      return {
        kind: "function",
        name,
        exported: false,
        pure,
        typeParameters,
        ...signature,
        requires: clauses.requires.flat(),
        ensures: clauses.ensures.flat(),
        examples: clauses.examples.flat().filter((example) => example !== undefined),
        body,
        span: p.spanFrom(first),
      };
    },

    typeParameters: () => group(p, BRACKETS, { item: () => p.name() }),

    signature() {
      if (!p.recording && !p.at(T.LParen)) p.fail(EXPECTED.parameters);
      const parameters = group(p, PARENTHESES, { item: g.parameter });
      const result = p.after(T.Arrow, g.type);
      return { parameters, result, effects: p.when(p.at(T.Bang), g.effects) };
    },

    parameter() {
      const first = p.next;
      const pattern = binder(p, g);
      if (p.at(T.Name) && !p.next.startsLine) {
        p.refuse({
          code: "function-syntax",
          message: "a parameter is written as its name, `:` and its type",
          help: "write `func add(a: int, b: int)`.",
        });
      }
      return { pattern, type: p.after(T.Colon, g.type), doc: first.doc, span: p.spanFrom(first) };
    },

    conditions: () => group(p, BRACES, expressions),

    example() {
      const first = p.next;
      const { mistakes } = p;
      const inputs = group(p, PARENTHESES, expressions);
      if (p.mistakes > mistakes) return undefined;
      const span = p.spanFrom(first);
      const expected = inputs.pop();
      if (!expected || inputs.length === 0) {
        p.report({
          code: "example-syntax",
          message: "an example needs an input and the expected result",
          help: "write `(input, result)`, `((a, b), result)` for two arguments, or `((), result)` for none.",
          at: first,
        });
        return undefined;
      }
      const input: Expression =
        inputs.length === 1 ? inputs[0]! : { kind: "tuple", elements: inputs, span };
      return { input, expected, span };
    },

    functionBody(result) {
      const body = p.either(p.at(T.LBrace), bracedBody(p, g), () => {
        p.take(T.Assign, EXPECTED.body);
        if (!p.at(T.LBrace) || !endsDeclaration(p)) return g.sequence();
        const isEmptyBlock = is(p.peek(1), T.RBrace) && isUnit(result);
        return p.at(T.BlockBrace) || isEmptyBlock ? g.block() : g.sequence();
      })();
      expectDeclarationEnd(p);
      return body;
    },
  };
}

/** Whether nothing continues the braces that open here. */
function endsDeclaration(p: Parser): boolean {
  const after = p.tokens[p.next.closer + 1]!;
  return after.startsLine && !isAny(after, [T.Operator, T.Dot]);
}

/** After `=`, `{}` is the empty record, unless the function is to return nothing. */
function isUnit(result: TypeExpression | undefined): boolean {
  if (result?.kind === "name") return result.name.text === "unit";
  return result === undefined || (result.kind === "tuple" && result.elements.length === 0);
}
