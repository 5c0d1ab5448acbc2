import type {
  Annotation,
  Declaration,
  FunctionDeclaration,
  LetDeclaration,
  TypeDeclaration,
} from "../ast.js";
import { EXPECTED } from "../hints/failure.js";
import { IMPORT_HELP } from "../hints/foreign.js";
import { group, PARENTHESES } from "../parser/groups.js";
import type { Parser } from "../parser/parser.js";
import {
  attempt,
  brokenDeclaration,
  checkDepth,
  declarationBody,
  expectDeclarationEnd,
} from "../parser/top-level.js";
import { is, T } from "../tokens.js";
import type { ModuleParts, ModuleRules, Rules } from "./rules.js";

export function moduleRules(p: Parser, g: Rules): ModuleRules {
  const pickItem = p.choice<unknown, [ModuleParts]>(EXPECTED.declaration, [
    (parts) => {
      const first = p.next;
      const name = g.moduleHeader();
      if (parts.name)
        p.report({ code: "syntax", message: "a file has only one `module` line", at: first });
      parts.name ??= name;
    },
    (parts) => parts.imports.push(g.import()),
    (parts) => parts.declarations.push(g.declaration()),
    (parts) => parts.declarations.push(g.testDeclaration()),
    () => p.take(T.Semicolon),
  ]);

  const pickDeclaration = p.choice<FunctionDeclaration | TypeDeclaration | LetDeclaration>(
    "`func`, `type` or `let`",
    [() => g.functionDeclaration(), () => g.typeDeclaration(), () => g.letDeclaration()],
  );

  return {
    module(parts = { imports: [], declarations: [] }) {
      p.repeat(
        () => !p.at(T.End),
        () => {
          const start = p.position;
          p.startDeclaration();
          attempt(
            p,
            () => pickItem()(parts),
            () => parts.declarations.push(brokenDeclaration(p, start)),
          );
        },
      );
    },

    moduleHeader() {
      p.take(T.Module);
      const name = p.nameOf(p.take(T.Path));
      expectDeclarationEnd(p);
      return name;
    },

    import() {
      const first = p.take(T.Import);
      const path = p.nameOf(p.take(T.Path));
      const alias = p.after(T.As, () => p.name());
      const names = p.when(p.at(T.LParen), () => group(p, PARENTHESES, { item: g.importedName }));
      if (!p.next.startsLine && (p.next.image === "from" || p.at(T.LBrace) || p.at(T.Comma))) {
        const message = "an import gives the module's path, then its names in parentheses";
        p.refuse({ code: "import-syntax", message, help: IMPORT_HELP });
      }
      expectDeclarationEnd(p);
      return { path, alias, names, span: p.spanFrom(first) };
    },

    importedName: () => ({ name: p.name(), alias: p.after(T.As, () => p.name()) }),

    declaration(): Declaration {
      const first = p.next;
      const start = p.position;
      let annotations: Annotation[] | undefined;
      p.repeat(
        () => p.at(T.At),
        () => (annotations ??= []).push(g.annotation()),
      );
      const doc = first.doc ?? p.next.doc;
      const exported = p.accept(T.Export);
      const declaration = pickDeclaration()();
      p.build(() =>
        Object.assign(declaration, { annotations, exported, doc, span: p.spanFrom(first) }),
      );
      checkDepth(p, declaration, start);
      return declaration;
    },

    annotation() {
      const first = p.take(T.At);
      const name = p.nameOf(p.take(T.Word, "the annotation's name"));
      const given = p.when(p.at(T.LParen), () =>
        group(p, PARENTHESES, {
          item() {
            const key = p.when(is(p.peek(1), T.Colon) || is(p.peek(1), T.Assign), () => {
              const word = p.take(T.Word);
              p.either(
                p.at(T.Colon),
                () => p.take(T.Colon),
                () => p.take(T.Assign),
              )();
              return p.nameOf(word);
            });
            return { key, value: g.expression() };
          },
        }),
      );
      return { name, arguments: given ?? [], span: p.spanFrom(first) };
    },

    letDeclaration() {
      const first = p.take(T.Let);
      if (p.at(T.LParen) || p.at(T.Underscore)) {
        p.refuse({
          code: "top-level-statement",
          message: "a `let` at the top level binds one name to a pure value",
          help: "write `let name = value`, or move this into a function.",
        });
      }
      const name = p.name();
      const type = p.after(T.Colon, g.type);
      const value = declarationBody(p, () => {
        p.take(T.Assign);
        const expression = g.expression();
        expectDeclarationEnd(p);
        return expression;
      });
      return { kind: "let", name, exported: false, type, value, span: p.spanFrom(first) };
    },

    testDeclaration() {
      const first = p.take(T.Test);
      const name = p.take(T.String, "the test's name, with no `${…}`").text;
      const body = declarationBody(p, () => g.functionBody());
      return { kind: "test", name, body, span: p.spanFrom(first) };
    },
  };
}
