/** Gives each top-level name its one meaning, and collects what the module exports. */
import type { Span } from "../../../support/source.js";
import type {
  Declaration,
  FunctionDeclaration,
  LetDeclaration,
  Name,
  TypeDeclaration,
} from "../../syntax/ast.js";
import { BUILTIN_TYPES } from "../builtin-types.js";
import type { Context } from "../context.js";
import { blankGlobal, blankType } from "../infer/build.js";
import { parameterName } from "../infer/functions.js";
import { definedTwice, hiddenImport, sharedConstructorName } from "../messages/names.js";
import type { Global } from "../typed.js";
import type { Constructor, TypeDefinition } from "../types.js";
import { isVariableName } from "./effect-rows.js";
import type { ImportSites } from "./imports.js";
import { declareTypes } from "./type-declarations.js";
import type { DeclaredValue } from "./values.js";

export class TopLevel {
  readonly globals = new Map<string, Global>();
  readonly types = new Map<string, TypeDefinition>();
  readonly exports = {
    values: new Map<string, Global | Constructor>(),
    types: new Map<string, TypeDefinition>(),
  };
  readonly values: DeclaredValue[] = [];
  private readonly valueSites = new Map<string, Span>();
  private readonly typeSites = new Map<string, Span>();

  constructor(
    private readonly context: Context,
    private readonly imported: ImportSites,
  ) {}

  declare(declarations: readonly Declaration[]): void {
    const { context } = this;
    for (const type of BUILTIN_TYPES) {
      if (type.module === context.environment.id) this.addType(type, true);
    }
    for (const declaration of declarations) {
      if (declaration.kind === "error" && declaration.name) this.addBroken(declaration.name);
    }
    const types = declarations.filter(
      (each): each is TypeDeclaration =>
        each.kind === "type" && this.claim(each.name, this.typeSites, this.imported.types),
    );
    for (const { declaration, definition } of declareTypes(context, types)) {
      this.addType(definition, declaration.exported);
    }
    for (const declaration of declarations) {
      if (declaration.kind === "function" || declaration.kind === "let") this.addValue(declaration);
    }
  }

  private addBroken(name: Name): void {
    const { context } = this;
    this.bind(blankGlobal(context, name), true);
    if (isVariableName(name.text)) return;
    this.addType(blankType(context, name), true);
    context.scope.hasLostConstructors = true;
  }

  private addType(definition: TypeDefinition, exported: boolean): void {
    this.types.set(definition.name, definition);
    this.context.scope.types.set(definition.name, definition);
    if (definition.span) this.context.mention(definition.span, { kind: "type", definition });
    if (exported) this.exports.types.set(definition.name, definition);
    if (definition.kind !== "variant") return;
    for (const constructor of definition.constructors) {
      if (this.claimConstructor(constructor)) this.bind(constructor, exported);
    }
  }

  private claimConstructor({ name, span, owner }: Constructor): boolean {
    if (!span) return true;
    const earlier = this.valueSites.has(name) ? this.context.scope.values.get(name) : undefined;
    if (earlier?.kind !== "constructor" || earlier.owner === owner) {
      return this.claim({ text: name, span }, this.valueSites, this.imported.values);
    }
    this.context.warn(sharedConstructorName(name, span, owner, earlier));
    return true;
  }

  private addValue(declaration: FunctionDeclaration | LetDeclaration): void {
    if (!this.claim(declaration.name, this.valueSites, this.imported.values)) return;
    const parameters = declaration.kind === "function" ? declaration.parameters : [];
    const global: Global = {
      ...blankGlobal(this.context, declaration.name),
      doc: declaration.doc,
      parameters: parameters.map((parameter) => ({
        name: parameterName(parameter),
        doc: parameter.doc,
      })),
    };
    this.globals.set(global.name, global);
    this.values.push({ declaration, global });
    this.bind(global, declaration.exported);
  }

  private bind(value: Global | Constructor, exported: boolean): void {
    this.context.scope.values.set(value.name, value);
    if (value.span) this.context.mention(value.span, { kind: "value", value });
    if (exported) this.exports.values.set(value.name, value);
  }

  /** Gives whether the name was free. A definition hides an import, but not another definition. */
  private claim(
    { text, span }: Name,
    defined: Map<string, Span>,
    imported: ReadonlyMap<string, Name>,
  ): boolean {
    const first = defined.get(text);
    if (first) {
      this.context.error(definedTwice(text, span, first));
      return false;
    }
    const hidden = imported.get(text);
    if (hidden) this.context.warn(hiddenImport(text, span, hidden));
    defined.set(text, span);
    return true;
  }
}
