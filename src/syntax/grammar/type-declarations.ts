import type { TypeDeclaration } from "../ast.js";
import { group, PARENTHESES } from "../parser/groups.js";
import type { Parser } from "../parser/parser.js";
import { expectDeclarationEnd } from "../parser/top-level.js";
import { is, T } from "../tokens.js";
import { isCapitalized } from "./literals.js";
import type { Rules, TypeDeclarationRules } from "./rules.js";

type Definition = TypeDeclaration["definition"];

export function typeDeclarationRules(p: Parser, g: Rules): TypeDeclarationRules {
  function atVariants(): boolean {
    const following = p.peek(1);
    const hasFields = is(following, T.LParen) && !following.startsLine;
    return p.at(T.Bar) || (p.at(T.Name) && (hasFields || is(following, T.Bar)));
  }

  function variants(): Definition {
    p.accept(T.Bar);
    const constructors = [g.variant()];
    p.repeat(
      () => p.at(T.Bar),
      () => {
        p.take(T.Bar);
        constructors.push(g.variant());
      },
    );
    return { kind: "variant", constructors };
  }

  return {
    typeDeclaration() {
      const first = p.take(T.Type);
      const name = p.name();
      const parameters = p.when(p.at(T.LBracket), g.typeParameters) ?? [];
      p.take(T.Assign);
      const definition = p.either<Definition>(atVariants(), variants, () => ({
        kind: "alias",
        type: g.type(),
      }))();
      const deriving = p.after(T.Deriving, () =>
        p.either(
          p.at(T.Name),
          () => [p.name()],
          () => group(p, PARENTHESES, { item: () => p.name() }),
        )(),
      );
      expectDeclarationEnd(p);
      return {
        kind: "type",
        name,
        exported: false,
        parameters,
        definition,
        deriving,
        span: p.spanFrom(first),
      };
    },

    variant() {
      const before = p.peek(-1);
      const first = p.take(T.Name, "the name of a constructor");
      if (!isCapitalized(first.image)) {
        p.report({
          code: "constructor-name",
          message: `a constructor's name starts with a capital, and \`${first.image}\` does not`,
          help: "name each case, as in `type Id = Number(int) | Text(string)`.",
          at: first,
        });
      }
      const fields = p.when(p.at(T.LParen) && !p.next.startsLine, () =>
        group(p, PARENTHESES, {
          item: g.variantField,
          broken: (start) => ({ type: p.errorFrom(start) }),
        }),
      );
      const doc = first.doc ?? (is(before, T.Bar) ? before.doc : undefined);
      return { name: p.nameOf(first), fields: fields ?? [], doc, span: p.spanFrom(first) };
    },

    variantField() {
      const { doc } = p.next;
      const name = p.when(p.at(T.Word) && is(p.peek(1), T.Colon), () => {
        const word = p.take(T.Word);
        p.take(T.Colon);
        return p.nameOf(word);
      });
      return { name, type: g.type(), doc };
    },
  };
}
