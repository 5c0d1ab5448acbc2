import type { EffectEntry, FieldDeclaration, Name, TypeExpression } from "../ast.js";
import { EXPECTED } from "../hints/failure.js";
import { numberValue } from "../lexer/numbers.js";
import { BRACES, BRACKETS, group, PARENTHESES, type Items } from "../parser/groups.js";
import type { Parser } from "../parser/parser.js";
import { is, T } from "../tokens.js";
import { fieldName } from "./literals.js";
import type { Rules, TypeRules } from "./rules.js";

export function typeRules(p: Parser, g: Rules): TypeRules {
  const types: Items<TypeExpression> = {
    item: () => g.type(),
    broken: (first) => p.errorFrom(first),
  };
  const typeArguments: Items<TypeExpression> = { ...types, item: () => g.typeArgument() };

  /** Parentheses give a list, because only a `->` after them tells parameters from a tuple. */
  const pickOperand = p.choice<TypeExpression | TypeExpression[]>(EXPECTED.type, [
    () => g.namedType(),
    () => {
      p.descend();
      const elements = group(p, PARENTHESES, types);
      p.depth--;
      return elements;
    },
    listType,
    () => g.recordType(),
  ]);

  function listType(): TypeExpression {
    p.descend();
    const first = p.take(T.LBracket);
    const element = g.type();
    p.take(T.RBracket);
    p.depth--;
    return { kind: "list", element, span: p.spanFrom(first) };
  }

  return {
    type() {
      const first = p.next;
      const operand = pickOperand()();
      const elements = Array.isArray(operand) ? operand : [operand];
      const functionType = p.after(T.Arrow, (): TypeExpression => {
        p.descend();
        const result = g.type();
        p.depth--;
        // Effects belong to the nearest arrow, as in AILANG.
        const effects = p.when(p.at(T.Bang), g.effects);
        return { kind: "function", parameters: elements, result, effects, span: p.spanFrom(first) };
      });
      if (functionType) return functionType;
      return elements.length === 1
        ? elements[0]!
        : { kind: "tuple", elements, span: p.spanFrom(first) };
    },

    namedType() {
      const first = p.next;
      const name = g.qualifiedName();
      const given = p.when(p.at(T.LBracket) && !p.next.startsLine, () => {
        if (is(p.peek(1), T.RBracket)) {
          const help = `write \`[${first.image}]\`.`;
          p.refuse({
            code: "type-syntax",
            message: "a list type has its element inside the brackets",
            help,
          });
        }
        p.descend();
        const list = group(p, BRACKETS, typeArguments);
        p.depth--;
        return list;
      });
      if (p.at(T.Less)) skipAngleBrackets(p);
      return { kind: "name", name, arguments: given ?? [], span: p.spanFrom(first) };
    },

    typeArgument() {
      return p.either(!p.at(T.Bang), g.type, (): TypeExpression => {
        const first = p.next;
        return { kind: "effects", effects: g.effects(), span: p.spanFrom(first) };
      })();
    },

    recordType() {
      const first = p.next;
      const { mistakes } = p;
      let rest: Name | "open" | undefined;
      const open = (): undefined => {
        p.take(T.Ellipsis);
        rest = p.when(p.at(T.Name), () => p.name()) ?? "open";
        if (!p.at(T.RBrace) && !p.recording) p.fail("`}` after `...`");
      };
      p.descend();
      const fields = group<FieldDeclaration | undefined>(p, BRACES, {
        item: () => p.either(!p.at(T.Ellipsis), g.fieldDeclaration, open)(),
        tail() {
          p.take(T.Bar);
          rest = p.name();
        },
      }).filter((field) => field !== undefined);
      p.depth--;
      if (p.mistakes > mistakes) return p.errorFrom(first);
      return { kind: "record", fields, rest, span: p.spanFrom(first) };
    },

    fieldDeclaration() {
      const first = p.next;
      const name = fieldName(p);
      p.take(T.Colon, "`:` and the field's type");
      const type = g.type();
      const value = p.after(T.Assign, g.expression);
      return { name, type, default: value, doc: first.doc, span: p.spanFrom(first) };
    },

    effects() {
      const first = p.take(T.Bang);
      if (!p.at(T.LBrace) && !p.recording) p.fail(EXPECTED.effects);
      const variables: EffectEntry[] = [];
      const entries = group(p, BRACES, {
        item: g.effect,
        tail() {
          p.take(T.Bar);
          const name = p.name();
          variables.push({ name, options: [], bounds: [], span: name.span });
        },
      });
      return { entries: [...entries, ...variables], span: p.spanFrom(first) };
    },

    effect() {
      const first = p.next;
      const name = p.nameOf(p.take(T.Name, "the name of an effect"));
      const options = p.when(p.at(T.LBracket), () => group(p, BRACKETS, { item: g.effectOption }));
      const bounds: EffectEntry["bounds"][number][] = [];
      p.repeat(
        () => p.at(T.At),
        () => {
          p.take(T.At);
          const key = p.name();
          p.take(T.Assign);
          bounds.push({ key, value: numberValue(p.take(T.Int).image) });
        },
      );
      return { name, options: options ?? [], bounds, span: p.spanFrom(first) };
    },

    effectOption() {
      const key = p.name();
      p.take(T.Assign);
      const first = p.next;
      let { text } = fieldName(p);
      p.repeat(
        () => p.at(T.Minus),
        () => (text += p.take(T.Minus).image + p.take(T.Word).image),
      );
      return { key, value: { text, span: p.spanFrom(first) } };
    },

    qualifiedName() {
      const first = p.next;
      const name = p.name();
      const isQualified = p.at(T.Dot) && is(p.peek(1), T.Name);
      const member = p.when(isQualified, () => {
        p.take(T.Dot);
        return p.name();
      });
      return member ? { text: member.text, qualifier: name, span: p.spanFrom(first) } : name;
    },
  };
}

/** Steps over the whole of `<a, b>` before failing, so that its commas are not taken as a list's. */
function skipAngleBrackets(p: Parser): never {
  p.complain(EXPECTED.type);
  for (let open = 0; !p.next.startsLine; p.position++) {
    if (p.at(T.Less)) open++;
    else if (open > 0 && p.at(T.Greater)) open--;
    else if (open === 0 || !(p.at(T.Name) || p.at(T.Comma))) break;
  }
  p.abandon();
}
