/** What hover and completion say about a name, and where it is defined. */
import type { Mention } from "../check/environment.js";
import type { Value } from "../check/scope.js";
import { showType, TypePrinter } from "../check/show-type.js";
import { expand, recordShape, resolve } from "../check/type-structure.js";
import type { Binding } from "../check/typed.js";
import { UNIT, type Constructor, type Type, type TypeDefinition } from "../check/types.js";
import type { Span } from "../support/source.js";

export interface Description {
  /** As it might be declared. */
  readonly code: string;
  readonly doc?: string;
  readonly definedAt?: Span;
}

export function describe(mention: Mention): Description | undefined {
  switch (mention.kind) {
    case "value":
      return describeValue(mention.value);
    case "type":
      return describeType(mention.definition);
    case "field":
      return fieldsOf(mention.record).get(mention.name);
    case "module": {
      const { id, globals, types } = mention.module;
      const inside = [...globals.values(), ...types.values()].find(({ span }) => span)?.span;
      return { code: `module ${id}`, definedAt: inside && { ...inside, start: 0, end: 0 } };
    }
    case "scope":
      return undefined;
  }
}

export function describeValue(value: Value): Description {
  if (value.kind === "constructor") {
    return {
      code: `${constructorText(value)} : ${headOf(value.owner)}`,
      doc: value.doc,
      definedAt: value.span,
    };
  }
  if (value.kind === "local") return { code: bindingText(value), definedAt: value.span };
  const parameters = value.parameters.flatMap(({ name, doc }) =>
    doc ? [`- \`${name}\`: ${doc}`] : [],
  );
  const doc = [value.doc, parameters.join("\n")].filter(Boolean).join("\n\n");
  return { code: bindingText(value), doc, definedAt: value.span };
}

export function describeType(definition: TypeDefinition): Description {
  let code = `type ${headOf(definition)}`;
  if (definition.kind === "alias") code += ` = ${showType(definition.type)}`;
  if (definition.kind === "variant")
    code += ` = ${definition.constructors.map(constructorText).join(" | ")}`;
  return { code, doc: definition.doc, definedAt: definition.span };
}

export function fieldsOf(record: Type): Map<string, Description> {
  const type = expand(record);
  if (type.kind !== "record") return new Map();
  const { fields, end } = recordShape(type);
  const alias = resolve(record);
  const owner = alias.kind === "named" ? alias.definition.span : undefined;
  return new Map(
    [...fields].map(([name, field]) => {
      const declared = end.kind === "closed" ? end.declared.get(name) : undefined;
      return [name, { code: `${name}: ${showType(field)}`, doc: declared?.doc, definedAt: owner }];
    }),
  );
}

function bindingText(binding: Binding): string {
  const type = expand(binding.scheme.type);
  const names = binding.kind === "global" ? binding.parameters.map(({ name }) => name) : [];
  const takesUnit =
    type.kind === "function" && type.parameters[0] === UNIT && binding.kind === "global";
  if (type.kind !== "function" || (names.length === 0 && !takesUnit)) {
    return `${binding.name} : ${showType(binding.scheme.type)}`;
  }
  const printer = new TypePrinter();
  const parameters = names.map(
    (name, index) => `${name}: ${printer.show(type.parameters[index]!)}`,
  );
  // What follows the parameters of a function that takes none.
  const outcome = printer.show({ ...type, parameters: [UNIT] }).slice("()".length);
  return `func ${binding.name}(${parameters.join(", ")})${outcome}`;
}

function headOf({ name, parameters }: TypeDefinition): string {
  const written = parameters.flatMap((parameter) => parameter.name ?? []);
  return written.length > 0 ? `${name}[${written.join(", ")}]` : name;
}

function constructorText({ name, fields }: Constructor): string {
  const written = fields.map(
    (field) => (field.name ? `${field.name}: ` : "") + showType(field.type),
  );
  return written.length > 0 ? `${name}(${written.join(", ")})` : name;
}
