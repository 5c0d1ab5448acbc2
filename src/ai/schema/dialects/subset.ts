import { asArray, asObject, isObject, type JsonObject } from "../../../data/json/read.js";
import type { Pausable } from "../../../support/work.js";

/** What a vendor's constrained decoding takes, as data. */
export interface Subset {
  readonly vendor: string;
  /** The keywords that give a schema its structure. */
  readonly structure: ReadonlySet<string>;
  /** Whether a keyword that only narrows a value, such as `minimum`, may be sent. */
  readonly takesConstraint: (keyword: string, value: unknown) => boolean;
  /** The `typeof` of what `enum` may list, with "null" for null. */
  readonly literalTypes: readonly string[];
  readonly needsObjectRoot: boolean;
  /** Every value has a type, and every object lists all its keys. */
  readonly isClosed: boolean;
  readonly hasOptionalKeys: boolean;
  readonly describesRefs: boolean;
  readonly recursion: "any" | "through optional keys" | "none";
  readonly limits: Readonly<Partial<Record<Measure, number>>>;
}

type Measure =
  | "properties"
  | "optional properties"
  | "unions"
  | "levels of nesting"
  | "enum values"
  | "characters in names and enum values"
  | "characters in an enum of over 250 values";

export const COMMON_STRUCTURE = [
  ...["type", "title", "description", "enum", "anyOf", "$ref", "$defs"],
  ...["properties", "required", "additionalProperties", "items"],
];
export const COMMON_FORMATS: readonly unknown[] = [
  ...["date-time", "time", "date", "duration", "email", "hostname", "ipv4", "ipv6", "uuid"],
];
export const COMMON_BOUNDS = ["minimum", "maximum", "minItems", "maxItems"];

export function literalTypeOf(value: unknown): string {
  return value === null ? "null" : typeof value;
}

const LARGE_ENUM = 250;
const ROOT = "#";

/** Why the vendor would refuse the schema as it stands, or nothing if it would take it. */
export function* misfitOf(schema: JsonObject, subset: Subset): Pausable<string | undefined> {
  if (subset.needsObjectRoot && !hasObjectRoot(schema)) return "the root is not a plain object";
  return yield* new Survey(schema, subset).misfit();
}

/** No vendor takes a choice or a reference at the top of an object that it requires. */
export function hasObjectRoot(schema: JsonObject): boolean {
  const refused = ["anyOf", "oneOf", "allOf", "enum", "const", "not", "$ref"];
  return schema.type === "object" && refused.every((keyword) => schema[keyword] === undefined);
}

interface Place {
  /** The reference by which the enclosing definition is known. */
  readonly owner: string;
  readonly level: number;
  readonly isOptional: boolean;
}

class Survey {
  private readonly sizes = new Map<Measure, number>();
  /** For each definition, those that it refers to in a way that may not form a cycle. */
  private readonly uses = new Map<string, Set<string>>([[ROOT, new Set()]]);
  private problem: string | undefined;

  constructor(
    private readonly root: JsonObject,
    private readonly subset: Subset,
  ) {}

  *misfit(): Pausable<string | undefined> {
    const { vendor, limits, recursion } = this.subset;
    const definitions = Object.entries(asObject(this.root.$defs));
    for (const [name] of definitions) {
      this.uses.set(`#/$defs/${name}`, new Set());
      this.add("characters in names and enum values", name.length);
    }
    yield* this.visit(this.root, { owner: ROOT, level: 0, isOptional: false });
    for (const [name, definition] of definitions) {
      yield* this.visit(definition, { owner: `#/$defs/${name}`, level: 0, isOptional: false });
    }
    if (this.problem !== undefined) return `${vendor} does not take ${this.problem}`;

    if (recursion !== "any" && hasCycle(this.uses)) {
      return recursion === "none"
        ? `${vendor} does not take a recursive schema`
        : `${vendor} takes recursion only through an optional key`;
    }
    for (const [measure, size] of this.sizes) {
      const limit = limits[measure] ?? Infinity;
      if (size > limit) return `the schema has ${size} ${measure}, and ${vendor} takes ${limit}`;
    }
    return undefined;
  }

  private *visit(schema: unknown, place: Place): Pausable {
    yield;
    this.problem ??= isObject(schema) ? this.problemOf(schema) : "a schema that is not an object";
    if (this.problem !== undefined || !isObject(schema)) return;
    this.measure(schema);
    if (
      typeof schema.$ref === "string" &&
      !(place.isOptional && this.subset.recursion !== "none")
    ) {
      this.uses.get(place.owner)!.add(schema.$ref);
    }

    const { properties, additionalProperties: rest, items } = schema;
    const level = place.level + (properties === undefined ? 0 : 1);
    this.raise("levels of nesting", level);
    const required = new Set(asArray(schema.required));
    for (const [key, property] of Object.entries(asObject(properties))) {
      this.add("properties", 1);
      this.add("optional properties", required.has(key) ? 0 : 1);
      this.add("characters in names and enum values", key.length);
      yield* this.visit(property, {
        ...place,
        level,
        isOptional: place.isOptional || !required.has(key),
      });
    }
    const children = [schema.anyOf, schema.oneOf, schema.prefixItems].flatMap(asArray);
    if (items !== undefined) children.push(items);
    if (isObject(rest)) children.push(rest);
    for (const child of children) yield* this.visit(child, { ...place, level });
  }

  private problemOf(schema: JsonObject): string | undefined {
    const { structure, takesConstraint, literalTypes, describesRefs, isClosed } = this.subset;
    const keywords = Object.keys(schema).filter((keyword) => schema[keyword] !== undefined);
    const refused = keywords.find(
      (key) => !structure.has(key) && !takesConstraint(key, schema[key]),
    );
    if (refused !== undefined) return `\`${refused}\``;
    if (schema !== this.root && schema.$defs !== undefined) return "`$defs` below the root";
    if (!literalsOf(schema).every((value) => literalTypes.includes(literalTypeOf(value)))) {
      return "such values in `enum` or `const`";
    }
    if (schema.$ref === undefined) return isClosed ? this.opennessOf(schema) : undefined;

    if (typeof schema.$ref !== "string" || !this.uses.has(schema.$ref)) return "such a `$ref`";
    const allowed = ["$ref", "$defs", ...(describesRefs ? ["description"] : [])];
    return keywords.every((key) => allowed.includes(key)) ? undefined : "keywords beside `$ref`";
  }

  private opennessOf(schema: JsonObject): string | undefined {
    const types = [schema.type].flat();
    if ((schema.type ?? schema.anyOf) === undefined) return "a value of any type";
    if (types.includes("array") && schema.items === undefined) return "an array without `items`";
    if (!types.includes("object") && schema.properties === undefined) return undefined;
    if (schema.additionalProperties !== false || !isObject(schema.properties)) {
      return "an object with unlisted keys";
    }
    const keys = new Set<unknown>(Object.keys(schema.properties));
    const required = asArray(schema.required);
    if (!required.every((key) => keys.has(key))) return "a required key without a schema";
    return this.subset.hasOptionalKeys || required.length === keys.size
      ? undefined
      : "optional keys";
  }

  private measure(schema: JsonObject): void {
    if (schema.anyOf !== undefined && asArray(schema.anyOf).length > 1) this.add("unions", 1);
    if (asArray(schema.type).length > 1) this.add("unions", 1);
    const literals = literalsOf(schema);
    const characters = literals.reduce<number>(
      (sum, value) => sum + (typeof value === "string" ? value.length : 0),
      0,
    );
    this.add("enum values", asArray(schema.enum).length);
    this.add("characters in names and enum values", characters);
    if (literals.length > LARGE_ENUM) {
      this.raise("characters in an enum of over 250 values", characters);
    }
  }

  private add(measure: Measure, amount: number): void {
    this.sizes.set(measure, (this.sizes.get(measure) ?? 0) + amount);
  }

  private raise(measure: Measure, size: number): void {
    this.sizes.set(measure, Math.max(this.sizes.get(measure) ?? 0, size));
  }
}

function literalsOf(schema: JsonObject): readonly unknown[] {
  return schema.const === undefined ? asArray(schema.enum) : [schema.const];
}

/** Removes what nothing refers to until only cycles are left. A long chain needs no stack. */
function hasCycle(uses: ReadonlyMap<string, ReadonlySet<string>>): boolean {
  const users = new Map<string, number>();
  for (const targets of uses.values()) {
    for (const target of targets) users.set(target, (users.get(target) ?? 0) + 1);
  }
  const removed = [...uses.keys()].filter((name) => !users.has(name));
  for (const name of removed) {
    for (const target of uses.get(name)!) {
      users.set(target, users.get(target)! - 1);
      if (users.get(target) === 0) removed.push(target);
    }
  }
  return removed.length < uses.size;
}
