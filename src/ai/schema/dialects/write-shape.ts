import { asArray, type JsonObject } from "../../../data/json/read.js";
import { writeJson } from "../../../data/json/write.js";
import type { Pausable } from "../../../support/work.js";
import { typeOfValue } from "./read-shape.js";
import type { Reshaping } from "./reshaping.js";
import { Inexpressible, mapPausing } from "./shape.js";
import type { Definition, Notes, RecordForm, SchemaShape } from "./shape.js";
import { literalTypeOf, type Subset } from "./subset.js";

const NULL = { type: "null" };

/** Spells a shape in a subset. Limits on size and recursion are for `misfitOf` to check. */
export function writeShape(
  root: SchemaShape,
  subset: Subset,
  reshaping: Reshaping,
): Pausable<JsonObject> {
  return new ShapeWriter(subset, reshaping).document(root);
}

export function closedObject(properties: readonly (readonly [string, unknown])[]): JsonObject {
  return {
    type: "object",
    properties: Object.fromEntries(properties),
    required: properties.map(([key]) => key),
    additionalProperties: false,
  };
}

class ShapeWriter {
  private readonly used = new Set<Definition>();

  constructor(
    private readonly subset: Subset,
    private readonly reshaping: Reshaping,
  ) {}

  *document(root: SchemaShape): Pausable<JsonObject> {
    const schema = yield* this.write(root);
    const definitions: [string, JsonObject][] = [];
    for (const { name, shape } of this.used) definitions.push([name, yield* this.write(shape)]);
    return definitions.length === 0
      ? schema
      : { ...schema, $defs: Object.fromEntries(definitions) };
  }

  private *write(shape: SchemaShape): Pausable<JsonObject> {
    yield;
    yield* this.reshaping.prepare(shape);
    const form = yield* this.formOf(shape);
    // `minItems` on a map's list of entries, say, would not mean what it did.
    const takesConstraints = ["scalar", "list"].includes(shape.kind);
    return this.annotated(form, shape, takesConstraints);
  }

  private *formOf(shape: SchemaShape): Pausable<JsonObject> {
    const { isClosed, vendor } = this.subset;
    switch (shape.kind) {
      case "any":
        if (isClosed) throw new Inexpressible(`${vendor} does not take a value of any type`);
        return {};
      case "never":
        throw new Inexpressible("no value fits the schema, or a part of it");
      case "scalar":
        return { type: shape.type };
      case "literal":
        return this.literal(shape.values);
      case "list":
        return { type: "array", items: yield* this.write(shape.item) };
      case "tuple":
        return this.tuple(yield* mapPausing(shape.items, (item) => this.write(item)));
      case "map":
        return this.map(yield* this.write(shape.value));
      case "record":
        return yield* this.record(shape);
      case "union":
        return anyOf(yield* mapPausing(shape.options, (option) => this.write(option)));
      case "ref":
        this.used.add(shape.definition);
        return { $ref: `#/$defs/${shape.definition.name}` };
    }
  }

  private literal(values: readonly unknown[]): JsonObject {
    const options = [...new Set(values.map(literalTypeOf))].map((type): JsonObject => {
      const listed = values.filter((value) => literalTypeOf(value) === type);
      if (type === "null") return NULL;
      if (!this.subset.literalTypes.includes(type)) {
        return { type, description: `Must be ${listed.map(String).join(" or ")}.` };
      }
      const isWhole = listed.every((value) => typeOfValue(value) === "integer");
      return { type: isWhole ? "integer" : type, enum: listed };
    });
    return anyOf(options);
  }

  private tuple(items: readonly JsonObject[]): JsonObject {
    if (this.subset.isClosed) return closedObject(items.map((item, at) => [String(at), item]));
    const { length } = items;
    const prefix = length > 0 && { prefixItems: items };
    return { type: "array", ...prefix, minItems: length, maxItems: length };
  }

  private map(value: JsonObject): JsonObject {
    if (!this.subset.isClosed) return { type: "object", additionalProperties: value };
    const entry = closedObject([
      ["key", { type: "string" }],
      ["value", value],
    ]);
    return { type: "array", items: entry, description: "The entries of a map, each key once." };
  }

  private *record({ fields, rest }: RecordForm): Pausable<JsonObject> {
    const { isClosed, hasOptionalKeys, vendor } = this.subset;
    const isOpen = rest !== undefined && rest.kind !== "never";
    if (isOpen && isClosed) {
      throw new Inexpressible(`${vendor} does not take an object with both listed and free keys`);
    }
    const properties: [string, JsonObject][] = [];
    for (const [key, field] of fields) {
      const schema = yield* this.write(field.shape);
      properties.push([key, this.reshaping.nullMeansAbsent(field) ? nullable(schema) : schema]);
    }
    const required = [...fields.keys()].filter(
      (key) => !hasOptionalKeys || fields.get(key)!.isRequired,
    );
    return {
      type: "object",
      properties: Object.fromEntries(properties),
      required,
      ...((isClosed || rest) && { additionalProperties: isOpen && (yield* this.write(rest)) }),
    };
  }

  /** What the subset cannot enforce, the model is still told. */
  private annotated(form: JsonObject, notes: Notes, takesConstraints: boolean): JsonObject {
    const kept = new Map<string, unknown>();
    const told: string[] = [];
    for (const [keyword, value] of notes.constraints ?? []) {
      if (takesConstraints && !kept.has(keyword) && this.subset.takesConstraint(keyword, value)) {
        kept.set(keyword, value);
      } else {
        told.push(`${keyword}: ${writeJson(value)}`);
      }
    }
    const texts = [notes.description, form.description, told.length > 0 && `(${told.join(", ")})`];
    const description = texts.filter((text) => typeof text === "string").join("\n");
    if (form.$ref !== undefined) {
      if (description === "") return form;
      return this.subset.describesRefs ? { ...form, description } : { anyOf: [form], description };
    }
    return {
      ...form,
      ...Object.fromEntries(kept),
      ...(notes.title && { title: notes.title }),
      ...(description && { description }),
    };
  }
}

function anyOf(options: readonly JsonObject[]): JsonObject {
  return options.length === 1 ? options[0]! : { anyOf: options.flatMap(branchesOf) };
}

function branchesOf(schema: JsonObject): readonly unknown[] {
  const isBareUnion = Object.keys(schema).join() === "anyOf";
  return isBareUnion ? asArray(schema.anyOf) : [schema];
}

function nullable({ description, ...schema }: JsonObject): JsonObject {
  return { ...anyOf([schema, NULL]), ...(description !== undefined && { description }) };
}
