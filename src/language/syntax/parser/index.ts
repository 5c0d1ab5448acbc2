/**
 * The grammar is one Chevrotain parser, in a chain of classes with a file each: types, patterns,
 * expressions, statements, control, declarations, and here the rules that take a whole text.
 */
import type { Declaration, Import, ImportedName, Name, Statement, TypeExpression } from "../ast.js";
import { EXPECTED } from "../hints/failure.js";
import { IMPORT_HELP } from "../hints/foreign.js";
import { T } from "../tokens.js";
import { PARENTHESES } from "./base.js";
import { DeclarationGrammar } from "./declarations.js";
import { nameDeclared } from "./layout.js";

export interface ModuleParts {
  name?: Name;
  readonly imports: Import[];
  readonly declarations: Declaration[];
}

export class ScriptParser extends DeclarationGrammar {
  /** Fills `parts` as it goes, so that they survive when the parser gives up. */
  readonly module = this.RULE("module", (parts?: ModuleParts): void => {
    this.repeat(
      parts ?? { imports: [], declarations: [] },
      () => !this.at(T.End),
      (gathered) => {
        const { next: first, position: start } = this;
        this.startDeclaration();
        this.orNextDeclaration(
          () => this.moduleItem(gathered),
          () => {
            const name = nameDeclared(this.tokens, start, this.position);
            const broken = { ...this.errorFrom(first), ...(name && { name: this.nameOf(name) }) };
            gathered.declarations.push(broken);
          },
        );
      },
    );
  });

  private moduleItem(parts: ModuleParts): void {
    const first = this.next;
    const header = (): void => {
      const name = this.SUBRULE(this.moduleHeader);
      const message = "a file has only one `module` line";
      if (parts.name) this.report({ code: "syntax", message, at: first });
      parts.name ??= name;
    };
    this.OR<unknown>({
      ERR_MSG: EXPECTED.declaration,
      DEF: [
        { ALT: header },
        { ALT: () => parts.imports.push(this.SUBRULE(this.import)) },
        { ALT: () => parts.declarations.push(this.SUBRULE(this.declaration)) },
        { ALT: () => parts.declarations.push(this.SUBRULE(this.testDeclaration)) },
        { ALT: () => this.CONSUME(T.Semicolon) },
      ],
    });
  }

  private readonly moduleHeader = this.RULE("moduleHeader", (): Name => {
    this.CONSUME(T.Module);
    const name = this.nameOf(this.CONSUME(T.Path));
    this.expectDeclarationEnd();
    return name;
  });

  private readonly import = this.RULE("import", (): Import => {
    const first = this.CONSUME(T.Import);
    const path = this.nameOf(this.CONSUME(T.Path));
    const alias = this.OPTION(() => this.SUBRULE(this.alias));
    const names = this.OPTION2(() =>
      this.group(PARENTHESES, { item: () => this.SUBRULE(this.importedName) }),
    );
    const { startsLine, image } = this.next;
    if (!startsLine && (image === "from" || this.at(T.LBrace) || this.at(T.Comma))) {
      const message = "an import gives the module's path, then its names in parentheses";
      this.refuse({ code: "import-syntax", message, help: IMPORT_HELP });
    }
    this.expectDeclarationEnd();
    return { path, alias, names, span: this.spanFrom(first) };
  });

  private readonly importedName = this.RULE("importedName", (): ImportedName => {
    const name = this.nameOf(this.CONSUME(T.Name));
    return { name, alias: this.OPTION(() => this.SUBRULE(this.alias)) };
  });

  private readonly alias = this.RULE("alias", (): Name => {
    this.CONSUME(T.As);
    return this.nameOf(this.CONSUME(T.Name));
  });

  /** Gives nothing if the text is not a type. */
  readonly wholeType = this.RULE("wholeType", (): TypeExpression | undefined => {
    const parse = (): TypeExpression => {
      const type = this.SUBRULE(this.type);
      this.expect(T.End, "the end of the type");
      this.checkDepth(type, 0);
      return type;
    };
    return this.orNextDeclaration(parse, () => undefined);
  });

  /** Fills `statements` as it goes, up to the first that is broken. */
  readonly wholeStatements = this.RULE("wholeStatements", (statements?: Statement[]): void => {
    const step = (gathered: Statement[]): void => {
      this.startDeclaration();
      const start = this.position;
      const found = this.SUBRULE(this.statement);
      this.checkDepth(found, start);
      this.ACTION(() => found.forEach((statement) => gathered.push(statement)));
      const isSeparated = this.OPTION(() => this.CONSUME(T.Semicolon));
      if (!isSeparated && !this.next.startsLine) this.fail("the end of the statement");
    };
    this.orNextDeclaration(
      () => this.repeat(statements ?? [], () => !this.at(T.End), step),
      () => undefined,
    );
  });

  private startDeclaration(): void {
    this.layout = { kind: "top", margin: this.next.indent };
    this.depth = 0;
    this.opener = undefined;
    this.itemStart = this.position;
  }
}
