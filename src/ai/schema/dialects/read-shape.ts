/** Reads a JSON Schema of any draft into a `SchemaShape`. */
import { asArray, asCount, asObject, asText, isObject } from "../../../data/json/read.js";
import type { JsonObject } from "../../../data/json/read.js";
import type { Pausable } from "../../../support/work.js";
import { keyOfStep } from "../validation/document.js";
import { ANY, Inexpressible, mapPausing, NEVER } from "./shape.js";
import type { Constraint, Definition, Effort, Notes, SchemaShape, ShapeField } from "./shape.js";

const CHARACTERS_A_STEP = 20;
const NAMES_A_STEP = 10;
/** With one of these, an object may need keys that its `properties` do not list. */
const KEY_ADDING = ["then", "else", "dependencies", "dependentRequired", "dependentSchemas"];

export function readShape(schema: JsonObject, effort: Effort): Pausable<SchemaShape> {
  return new ShapeReader(schema, effort).read();
}

/**
 * Every method takes a list of schemas that must all hold. That one idea covers `allOf`, keywords
 * beside a `$ref`, and keywords beside a union, which hold in each of its branches.
 */
class ShapeReader {
  private readonly definitions = new Map<unknown, Definition>();
  private readonly names = new Set<string>();

  constructor(
    private readonly root: JsonObject,
    private readonly effort: Effort,
  ) {}

  *read(): Pausable<SchemaShape> {
    const shape = yield* this.shapeOf([this.root]);
    // The map grows as the loop runs, so a chain of references needs no stack.
    for (const [target, definition] of this.definitions) {
      definition.shape = yield* this.shapeOf([target]);
    }
    return shape;
  }

  private shapeOf(schemas: readonly unknown[]): Pausable<SchemaShape> {
    return this.effort.deeper(this.merged(schemas));
  }

  private *merged(schemas: readonly unknown[]): Pausable<SchemaShape> {
    this.effort.spend(schemas.length);
    const given = yield* this.partsOf(schemas, false);
    const binding = given.filter((part) => bindingKeywords(part).length > 0);
    const [only] = binding;
    if (binding.length === 1 && bindingKeywords(only!).join() === "$ref") {
      const definition = this.definitionOf(String(only!.$ref));
      return { kind: "ref", definition, ...this.notesOf(given, (key) => ANNOTATIONS.has(key)) };
    }
    const parts = yield* this.partsOf(given, true);
    return (yield* this.choiceOf(parts)) ?? this.literalOf(parts) ?? (yield* this.typedOf(parts));
  }

  /** Flattens `allOf`, and `$ref` too if asked. */
  private *partsOf(
    schemas: readonly unknown[],
    followsRefs: boolean,
    parts: JsonObject[] = [],
  ): Pausable<JsonObject[]> {
    for (const schema of schemas) {
      if (schema === false) parts.push({ type: [] });
      if (!isObject(schema)) continue;
      const inner = [...asArray(schema.allOf)];
      const listed = inner.length + asArray(schema.type).length + asArray(schema.required).length;
      this.effort.spend(Object.keys(schema).length + listed / NAMES_A_STEP);
      refuseOwnScope(schema, this.root);
      const reference = followsRefs ? asText(schema.$ref) : undefined;
      if (reference !== undefined) inner.push(this.resolve(reference).target);
      parts.push(
        keeping(
          schema,
          (key) => key !== "allOf" && !BOOKKEEPING.has(key) && !(followsRefs && key === "$ref"),
        ),
      );
      yield* this.effort.deeper(this.partsOf(inner, followsRefs, parts));
    }
    return parts;
  }

  private resolve(reference: string): ReturnType<typeof resolveReference> {
    this.charge(reference);
    return resolveReference(reference, this.root);
  }

  private definitionOf(reference: string): Definition {
    const { target, key } = this.resolve(reference);
    let definition = this.definitions.get(target);
    if (definition === undefined) {
      let name = key.replace(/[^\w-]/g, "_") || "_";
      while (this.names.has(name) || name in Object.prototype) name += `_${this.names.size}`;
      this.names.add(name);
      definition = { name, shape: ANY };
      this.definitions.set(target, definition);
    }
    return definition;
  }

  /** `oneOf` is read as `anyOf`: that only one branch fits is left to validation. */
  private *choiceOf(parts: readonly JsonObject[]): Pausable<SchemaShape | undefined> {
    const chooser = parts.find((part) => Array.isArray(part.anyOf ?? part.oneOf));
    if (chooser === undefined) return undefined;
    const keyword = chooser.anyOf === undefined ? "oneOf" : "anyOf";
    const shared = parts.map((part) =>
      keeping(part, (key) => !ANNOTATIONS.has(key) && !(part === chooser && key === keyword)),
    );
    const options = yield* mapPausing(asArray(chooser[keyword]), (branch) =>
      this.shapeOf([...shared, branch]),
    );
    return unionOf(
      options,
      this.notesOf(parts, (key) => ANNOTATIONS.has(key)),
    );
  }

  private literalOf(parts: readonly JsonObject[]): SchemaShape | undefined {
    const lists = parts.flatMap((part) => [
      ...(Array.isArray(part.enum) ? [asArray(part.enum)] : []),
      ...("const" in part ? [[part.const]] : []),
    ]);
    if (lists.length === 0) return undefined;
    const types = declaredTypes(parts);
    let values = lists[0]!.filter((value) => !types || allows(types, typeOfValue(value)));
    for (const list of lists) {
      if (list.some((value) => typeof value === "object" && value !== null)) {
        throw new Inexpressible("an `enum` or `const` holds an object, an array or a long integer");
      }
      this.charge(list);
      const listed = new Set(list);
      values = values.filter((value) => listed.has(value));
    }
    return values.length === 0 ? NEVER : { kind: "literal", values, ...this.notesOf(parts) };
  }

  private *typedOf(parts: readonly JsonObject[]): Pausable<SchemaShape> {
    const declared = declaredTypes(parts);
    const types = declared ?? impliedTypes(parts);
    if (declared === undefined && types.length === 0) return { ...ANY, ...this.notesOf(parts) };
    const isUnion = types.length !== 1;
    const options: SchemaShape[] = [];
    for (const type of types) {
      const form = yield* this.formOf(type, parts);
      const isOwn = (key: string): boolean =>
        appliesTo(key, type) &&
        !(isUnion && ANNOTATIONS.has(key)) &&
        !(form.kind === "tuple" && (key === "minItems" || key === "maxItems"));
      options.push({ ...form, ...this.notesOf(parts, isOwn) });
    }
    if (!isUnion) return options[0]!;
    return unionOf(
      options,
      this.notesOf(parts, (key) => ANNOTATIONS.has(key)),
    );
  }

  private *formOf(type: string, parts: readonly JsonObject[]): Pausable<SchemaShape> {
    if (type === "object") return yield* this.objectOf(parts);
    return type === "array" ? yield* this.arrayOf(parts) : { kind: "scalar", type };
  }

  private *objectOf(parts: readonly JsonObject[]): Pausable<SchemaShape> {
    const required = new Set(parts.flatMap((part) => asArray(part.required).map(String)));
    const listed = parts.flatMap((part) => Object.keys(asObject(part.properties)));
    this.effort.spend(listed.length / NAMES_A_STEP);
    const fields = new Map<string, ShapeField>();
    for (const key of new Set([...listed, ...required])) {
      this.effort.spend(parts.length + key.length / CHARACTERS_A_STEP);
      const shape = yield* this.shapeOf(parts.map((part) => schemaOfKey(part, key)));
      if (shape.kind !== "never") fields.set(key, { shape, isRequired: required.has(key) });
      else if (required.has(key)) return NEVER;
    }
    const rest = yield* this.restOf(parts, fields.size);
    const isMap = listed.length === 0 && fields.size === 0 && rest?.kind !== "never";
    return isMap ? { kind: "map", value: rest ?? ANY } : { kind: "record", fields, rest };
  }

  private *restOf(
    parts: readonly JsonObject[],
    fieldCount: number,
  ): Pausable<SchemaShape | undefined> {
    if (parts.some((part) => part.patternProperties !== undefined)) return ANY;
    const stated = parts.flatMap(
      (part) => part.additionalProperties ?? part.unevaluatedProperties ?? [],
    );
    if (stated.length > 0) return yield* this.shapeOf(stated);
    const mayNeedMore = (part: JsonObject): boolean =>
      KEY_ADDING.some((key) => key in part) || (asCount(part.minProperties) ?? 0) > fieldCount;
    return parts.some(mayNeedMore) ? ANY : undefined;
  }

  private *arrayOf(parts: readonly JsonObject[]): Pausable<SchemaShape> {
    // Before draft 2020, a tuple is a list under `items`.
    const layouts = parts.map((part) =>
      Array.isArray(part.items)
        ? { prefix: asArray(part.items), rest: part.additionalItems }
        : { prefix: asArray(part.prefixItems), rest: part.items },
    );
    const length = layouts.reduce((most, { prefix }) => Math.max(most, prefix.length), 0);
    const rest = yield* this.shapeOf(layouts.map((layout) => layout.rest));
    if (length === 0 && rest.kind !== "never") return { kind: "list", item: rest };

    const isCapped = parts.some((part) => part.maxItems === length) || rest.kind === "never";
    const hasOtherLength = (part: JsonObject): boolean =>
      (part.minItems ?? length) !== length || (asCount(part.maxItems) ?? length) < length;
    const invitesMore = !isCapped && layouts.some((layout) => layout.rest !== undefined);
    if (invitesMore || parts.some(hasOtherLength)) {
      throw new Inexpressible("a tuple has no fixed length");
    }
    const items = yield* mapPausing(Array(length).keys(), (index) =>
      this.shapeOf(layouts.map((layout) => layout.prefix[index] ?? layout.rest)),
    );
    return { kind: "tuple", items };
  }

  private notesOf(parts: readonly JsonObject[], wants?: (keyword: string) => boolean): Notes {
    const entries = parts
      .flatMap((part): Constraint[] => Object.entries(part))
      .filter(([keyword]) => !STRUCTURE.has(keyword) && (wants?.(keyword) ?? true));
    if (entries.length === 0) return {};
    this.charge(entries);
    const textsOf = (wanted: string): string[] =>
      entries.flatMap(([keyword, value]) => (keyword === wanted && asText(value)) || []);
    return {
      title: textsOf("title")[0],
      description: [...new Set(textsOf("description"))].join("\n") || undefined,
      constraints: entries.filter(([keyword]) => keyword !== "title" && keyword !== "description"),
    };
  }

  /** Text that is copied into many branches counts each time. */
  private charge(value: unknown): void {
    this.effort.spend(JSON.stringify(value).length / CHARACTERS_A_STEP);
  }
}

function unionOf(shapes: readonly SchemaShape[], notes: Notes): SchemaShape {
  const options = shapes.filter((shape) => shape.kind !== "never");
  return options.length === 0 ? NEVER : { kind: "union", options, ...notes };
}

function schemaOfKey(part: JsonObject, key: string): unknown {
  const properties = asObject(part.properties);
  if (Object.hasOwn(properties, key)) return properties[key];
  return part.patternProperties === undefined ? part.additionalProperties : true;
}

function bindingKeywords(part: JsonObject): string[] {
  return Object.keys(part).filter((keyword) => !ANNOTATIONS.has(keyword));
}

function keeping(schema: JsonObject, keeps: (keyword: string) => boolean): JsonObject {
  const entries = Object.entries(schema);
  return Object.fromEntries(entries.filter(([key, value]) => value !== undefined && keeps(key)));
}

/** The `#…` part of a reference into `root`, which may name the root by its `$id`. */
export function fragmentOf(reference: string, root: JsonObject): string | undefined {
  const [address = "", fragment = ""] = reference.split("#");
  const id = asText(root.$id)?.replace(/#$/, "");
  return address === "" || address === id ? `#${fragment}` : undefined;
}

/** Moving a schema would change what such references mean. */
export function refuseOwnScope(schema: JsonObject, root: JsonObject): void {
  const hasOwnId = schema !== root && schema.$id !== undefined;
  if (hasOwnId || "$dynamicRef" in schema || "$recursiveRef" in schema) {
    throw new Inexpressible("the schema has a nested `$id` or a dynamic reference");
  }
}

/** The schema that a reference points to, and the last key on the way there. */
export function resolveReference(
  reference: string,
  root: JsonObject,
): { target: unknown; key: string } {
  const fragment = fragmentOf(reference, root) ?? "";
  let target: unknown = /^#(\/|$)/.test(fragment) ? root : undefined;
  let key = "root";
  for (const step of fragment.split("/").slice(1)) {
    key = keyOfStep(step);
    const parent: object = Array.isArray(target) ? target : asObject(target);
    target = Object.hasOwn(parent, key) ? Reflect.get(parent, key) : undefined;
  }
  if (target !== undefined) return { target, key };
  throw new Inexpressible(`the reference ${JSON.stringify(reference)} is not a local pointer`);
}

const TYPES: readonly unknown[] = [
  "object",
  "array",
  "string",
  "number",
  "integer",
  "boolean",
  "null",
];

/** The keywords that say something only about values of one type. */
const KEYWORDS_BY_TYPE = {
  object: [
    ...["properties", "required", "additionalProperties", "patternProperties", "propertyNames"],
    ...["minProperties", "maxProperties", "unevaluatedProperties"],
    ...["dependencies", "dependentRequired", "dependentSchemas"],
  ],
  array: [
    ...["items", "prefixItems", "additionalItems", "unevaluatedItems", "minItems", "maxItems"],
    ...["uniqueItems", "contains", "minContains", "maxContains"],
  ],
  string: ["minLength", "maxLength", "pattern", "format"],
  number: ["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "multipleOf"],
};
const TYPE_OF_KEYWORD = new Map(
  Object.entries(KEYWORDS_BY_TYPE).flatMap(([type, keywords]) =>
    keywords.map((keyword) => [keyword, type] as const),
  ),
);

/** Those that say nothing to a model. */
export const BOOKKEEPING: ReadonlySet<string> = new Set([
  ...["$schema", "$id", "$anchor", "$comment", "$defs", "definitions", "discriminator"],
]);

/** Those that tell of a value, without ruling any out. */
export const ANNOTATIONS: ReadonlySet<string> = new Set([
  ...["title", "description", "default", "examples", "deprecated", "readOnly", "writeOnly"],
]);

/** Those that a shape's form stands for. */
const STRUCTURE: ReadonlySet<string> = new Set([
  ...["type", "nullable", "enum", "const", "properties", "required", "additionalProperties"],
  ...["items", "prefixItems", "additionalItems"],
]);

function appliesTo(keyword: string, type: string): boolean {
  const owner = TYPE_OF_KEYWORD.get(keyword);
  return owner === undefined || owner === (type === "integer" ? "number" : type);
}

/** The types that all the parts allow, or nothing if none of them names any. */
function declaredTypes(parts: readonly JsonObject[]): string[] | undefined {
  let types: string[] | undefined;
  for (const { type, nullable } of parts) {
    if (type === undefined) continue;
    const own = [...new Set([type].flat())].filter((name): name is string => TYPES.includes(name));
    if (nullable === true) own.push("null");
    const earlier = types ?? own;
    const shared = [...earlier, ...own].filter((one) => allows(earlier, one) && allows(own, one));
    types = [...new Set(shared)];
  }
  return types;
}

/** Whoever writes `properties` without `type` means an object. */
function impliedTypes(parts: readonly JsonObject[]): string[] {
  const keywords = parts.flatMap((part) => Object.keys(part));
  return [...new Set(keywords.flatMap((keyword) => TYPE_OF_KEYWORD.get(keyword) ?? []))];
}

function allows(types: readonly string[], type: string): boolean {
  return types.includes(type) || (type === "integer" && types.includes("number"));
}

export function typeOfValue(value: unknown): string {
  if (value === null) return "null";
  if (Array.isArray(value)) return "array";
  return Number.isInteger(value) ? "integer" : typeof value;
}
