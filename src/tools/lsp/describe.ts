/** What hover and completion say about a name, and where it is defined. */
import type { Mention, NamedValue } from "../../language/check/module.js";
import { showSignature, showType } from "../../language/check/show-type.js";
import { expand, recordShape, resolve } from "../../language/check/type-structure.js";
import type { Constructor, Type, TypeDefinition } from "../../language/check/types.js";
import type { Span } from "../../support/source.js";

const MAX_LINE = 70;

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
      return fieldDescriptions(mention.record).get(mention.name);
    case "module": {
      const { id, globals, types } = mention.module;
      const inside = [...globals.values(), ...types.values()].find(({ span }) => span)?.span;
      return { code: `module ${id}`, definedAt: inside && { ...inside, start: 0, end: 0 } };
    }
    case "scope":
      return undefined;
  }
}

export function describeValue(value: NamedValue): Description {
  if (value.kind === "constructor") {
    return {
      code: `${constructorText(value)} : ${headOf(value.owner)}`,
      doc: value.doc,
      definedAt: value.span,
    };
  }
  if (value.kind === "local") return { code: showSignature(value), definedAt: value.span };
  const parameters = value.parameters.flatMap(({ name, doc }) =>
    doc ? [`- \`${name}\`: ${doc}`] : [],
  );
  const doc = [value.doc, parameters.join("\n")].filter(Boolean).join("\n\n");
  return { code: showSignature(value), doc, definedAt: value.span };
}

export function describeType(definition: TypeDefinition): Description {
  const head = `type ${headOf(definition)}`;
  return { code: head + bodyOf(definition), doc: definition.doc, definedAt: definition.span };
}

/** A long one has a line for each field or constructor. */
function bodyOf(definition: TypeDefinition): string {
  if (definition.kind === "variant") {
    const constructors = definition.constructors.map(constructorText);
    const line = constructors.join(" | ");
    return line.length > MAX_LINE ? [" =", ...constructors].join("\n  | ") : ` = ${line}`;
  }
  if (definition.kind !== "alias") return "";
  const line = showType(definition.type);
  const record = resolve(definition.type);
  const isClosed = record.kind === "record" && recordShape(record).end.kind === "closed";
  if (line.length <= MAX_LINE || !isClosed) return ` = ${line}`;
  const fields = [...fieldDescriptions(record).values()].map(({ code }) => `  ${code},\n`);
  return ` = {\n${fields.join("")}}`;
}

export function fieldDescriptions(record: Type): Map<string, Description> {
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
