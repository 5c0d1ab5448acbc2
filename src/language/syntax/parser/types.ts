import type {
  EffectEntry,
  EffectRow,
  Expression,
  FieldDeclaration,
  Name,
  QualifiedName,
  TypeExpression,
} from "../ast.js";
import { EXPECTED } from "../hints/failure.js";
import { checkNameLength } from "../reporter.js";
import { is, numberValue, T } from "../tokens.js";
import { BRACES, BRACKETS, GrammarBase, PARENTHESES, type GrammarRule } from "./base.js";

/** What follows the `|` or the `...` of a record type. */
interface RecordRest {
  readonly rest: Name | "open";
}

export abstract class TypeGrammar extends GrammarBase {
  protected abstract readonly expression: GrammarRule<Expression>;

  protected readonly type: GrammarRule<TypeExpression> = this.RULE("type", (): TypeExpression => {
    const first = this.next;
    // A list, because only a `->` after parentheses tells parameters from a tuple.
    const elements = this.OR<readonly TypeExpression[]>({
      ERR_MSG: EXPECTED.type,
      DEF: [
        { ALT: () => [this.SUBRULE(this.namedType)] },
        { ALT: () => this.nested(() => this.SUBRULE(this.types)) },
        { ALT: () => [this.nested(() => this.SUBRULE(this.listType))] },
        { ALT: () => [this.nested(() => this.SUBRULE(this.recordType))] },
      ],
    });
    const functionType = this.OPTION((): TypeExpression => {
      this.CONSUME(T.Arrow);
      const result = this.nested(() => this.SUBRULE(this.type));
      // Effects belong to the nearest arrow, as in AILANG.
      const effects = this.OPTION2(() => this.SUBRULE(this.effects));
      const span = this.spanFrom(first);
      return { kind: "function", parameters: elements, result, effects, span };
    });
    if (functionType) return functionType;
    return elements.length === 1
      ? elements[0]!
      : { kind: "tuple", elements, span: this.spanFrom(first) };
  });

  private readonly types = this.RULE("types", () =>
    this.group(PARENTHESES, { item: () => this.SUBRULE(this.type), broken: this.errorFrom }),
  );

  private readonly listType = this.RULE("listType", (): TypeExpression => {
    const first = this.CONSUME(T.LBracket);
    const element = this.SUBRULE(this.type);
    this.CONSUME(T.RBracket);
    return { kind: "list", element, span: this.spanFrom(first) };
  });

  private readonly namedType = this.RULE("namedType", (): TypeExpression => {
    const first = this.next;
    const name = this.SUBRULE(this.qualifiedName);
    const given = this.OPTION({
      GATE: () => !this.next.startsLine,
      DEF: () => {
        if (is(this.peek(1), T.RBracket)) {
          this.refuse({
            code: "type-syntax",
            message: "a list type has its element inside the brackets",
            help: `write \`[${first.image}]\`.`,
          });
        }
        return this.nested(() => this.SUBRULE(this.typeArguments));
      },
    });
    if (this.at(T.Less)) this.refuseAngleBrackets();
    return { kind: "name", name, arguments: given ?? [], span: this.spanFrom(first) };
  });

  /** Steps over the whole of `<a, b>` before failing, so that its commas are not taken as a list's. */
  private refuseAngleBrackets(): never {
    this.complain(EXPECTED.type);
    for (let open = 0; !this.next.startsLine; this.position++) {
      if (this.at(T.Less)) open++;
      else if (open > 0 && this.at(T.Greater)) open--;
      else if (open === 0 || !(this.at(T.Name) || this.at(T.Comma))) break;
    }
    this.abandon();
  }

  protected readonly typeArguments = this.RULE("typeArguments", () =>
    this.group(BRACKETS, { item: () => this.SUBRULE(this.typeArgument), broken: this.errorFrom }),
  );

  private readonly typeArgument = this.RULE("typeArgument", (): TypeExpression => {
    const first = this.next;
    const row = (): TypeExpression => {
      const effects = this.SUBRULE(this.effects);
      return { kind: "effects", effects, span: this.spanFrom(first) };
    };
    const DEF = [{ ALT: () => this.SUBRULE(this.type) }, { ALT: row }];
    return this.OR({ ERR_MSG: EXPECTED.type, DEF });
  });

  private readonly recordType = this.RULE("recordType", (): TypeExpression => {
    const { next: first, mistakes } = this;
    const ellipsis = (): RecordRest => {
      this.CONSUME(T.Ellipsis);
      const name = this.OPTION(() => this.nameOf(this.CONSUME(T.Name)));
      this.expect(T.RBrace, "`}` after `...`");
      return { rest: name ?? "open" };
    };
    const DEF = [{ ALT: () => this.SUBRULE(this.fieldDeclaration) }, { ALT: ellipsis }];
    const items = this.group(BRACES, {
      item: () => this.OR<FieldDeclaration | RecordRest>({ ERR_MSG: T.Word.LABEL, DEF }),
      tail: () => {
        this.CONSUME(T.Bar);
        return { rest: this.nameOf(this.CONSUME2(T.Name)) };
      },
    });
    if (this.mistakes > mistakes) return this.errorFrom(first);
    const fields = items.filter((item) => "name" in item);
    const rest = items.find((item) => "rest" in item)?.rest;
    return { kind: "record", fields, rest, span: this.spanFrom(first) };
  });

  private readonly fieldDeclaration = this.RULE("fieldDeclaration", (): FieldDeclaration => {
    const first = this.next;
    const name = this.SUBRULE(this.fieldName);
    this.CONSUME(T.Colon, { ERR_MSG: "`:` and the field's type" });
    const type = this.SUBRULE(this.type);
    const value = this.OPTION(() => {
      this.CONSUME(T.Assign);
      return this.SUBRULE(this.expression);
    });
    return { name, type, default: value, doc: first.doc, span: this.spanFrom(first) };
  });

  protected readonly typeAnnotation = this.RULE("typeAnnotation", (): TypeExpression => {
    this.CONSUME(T.Colon);
    return this.SUBRULE(this.type);
  });

  protected readonly effects = this.RULE("effects", (): EffectRow => {
    const first = this.CONSUME(T.Bang);
    this.expect(T.LBrace, EXPECTED.effects);
    const entries = this.group<EffectEntry>(BRACES, {
      item: () => this.SUBRULE(this.effect),
      tail: () => {
        this.CONSUME(T.Bar);
        const name = this.nameOf(this.CONSUME(T.Name));
        return { name, options: [], bounds: [], span: name.span };
      },
    });
    return { entries, span: this.spanFrom(first) };
  });

  private readonly effect = this.RULE("effect", (): EffectEntry => {
    const first = this.CONSUME(T.Name, { ERR_MSG: "the name of an effect" });
    const options = this.OPTION(() =>
      this.group(BRACKETS, { item: () => this.SUBRULE(this.effectOption) }),
    );
    const bounds: EffectEntry["bounds"][number][] = [];
    this.MANY(() => {
      this.CONSUME(T.At);
      const key = this.nameOf(this.CONSUME2(T.Name));
      this.CONSUME(T.Assign);
      bounds.push({ key, value: numberValue(this.CONSUME(T.Int).image) });
    });
    return { name: this.nameOf(first), options: options ?? [], bounds, span: this.spanFrom(first) };
  });

  private readonly effectOption = this.RULE("effectOption", (): EffectEntry["options"][number] => {
    const key = this.nameOf(this.CONSUME(T.Name));
    this.CONSUME(T.Assign);
    const first = this.next;
    let { text } = this.SUBRULE(this.fieldName);
    this.MANY(() => (text += this.CONSUME(T.Minus).image + this.CONSUME(T.Word).image));
    return { key, value: { text, span: this.spanFrom(first) } };
  });

  protected readonly qualifiedName = this.RULE("qualifiedName", (): QualifiedName => {
    const first = this.CONSUME(T.Name);
    const name = this.nameOf(first);
    const member = this.OPTION({
      GATE: () => is(this.peek(1), T.Name),
      DEF: () => {
        this.CONSUME(T.Dot);
        return this.CONSUME2(T.Name);
      },
    });
    return member ? { text: member.image, qualifier: name, span: this.spanFrom(first) } : name;
  });

  /** Any word names a field. So does a string, as in `{"content-type": …}`. */
  protected readonly fieldName = this.RULE("fieldName", (): Name => {
    const quoted = (): Name => {
      const token = this.CONSUME(T.String);
      this.ACTION(() => checkNameLength(token.text, token, this.reporter));
      return { ...this.nameOf(token), text: token.text };
    };
    const DEF = [{ ALT: () => this.nameOf(this.CONSUME(T.Word)) }, { ALT: quoted }];
    return this.OR({ ERR_MSG: T.Word.LABEL, DEF });
  });
}
