/**
 * From a row's JSON to the arguments of the embedding API. A variant may be written as `toJson`
 * writes it or as a batch does, so the output of either is good input.
 */
import { findRoundedInteger } from "../../data/json/exact-number.js";
import { SOME } from "../../language/check/builtin-types.js";
import { expand, recordShape } from "../../language/check/type-structure.js";
import type { NamedType, PrimitiveType, RecordType, Type } from "../../language/check/types.js";
import {
  formOf,
  mayBeNull,
  membersOf,
  SOME_KEY,
  type VariantForm,
} from "../../language/vm/data/mapping.js";
import type { Entry } from "../../runtime/entry.js";
import { jsonPath } from "../../support/json-path.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import { didYouMean, listNames } from "../../support/words.js";
import { findNamed, type RowShape } from "./row-shape.js";
import { BadRow, isPlainObject, quoted, type Json, type PlainObject } from "./row.js";

type Given = Json | undefined;

const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;
/** `very-high` is `VeryHigh`, but `A-` is not `A`. */
const NAME = /^[\p{L}\p{M}\p{N}_]+(?:[ \u00a0-][\p{L}\p{M}\p{N}_]+)*$/u;
const NOT_FINITE: readonly Given[] = ["NaN", "Infinity", "-Infinity"];

/** Throws a `BadRow`. */
export function decodeRow(entry: Entry, shape: RowShape, data: Json): unknown[] {
  const decoder = new Decoder();
  if (shape.kind !== "parameters") return [decoder.decode(data, entry.parameters[0]!)];
  const members = decoder.object(data);
  return shape.fields.map(({ name, type }) => decoder.member(members, name, type));
}

class Decoder {
  private readonly path: (string | number)[] = [];

  decode(data: Given, type: Type): unknown {
    const form = formOf(type);
    if (form.kind === "option") return this.option(data, form.element);
    if (data === undefined) return this.refuse("the value is missing");
    switch (form.kind) {
      case "any":
        return this.untyped(data);
      case "primitive":
        return this.primitive(data, form.name);
      case "list":
        return this.array(data).map((item, index) => this.child(index, item, form.element));
      case "tuple":
        return this.tuple(data, form.elements);
      case "map":
        return this.map(data, expand(type) as NamedType);
      case "record":
        return this.record(this.object(data), form.type);
      case "enum":
      case "union":
        return this.variant(data, form);
    }
  }

  object(data: Json): PlainObject {
    return isPlainObject(data) ? data : this.expected("an object", data);
  }

  member(object: PlainObject, key: string, type: Type): unknown {
    return this.child(key, Object.hasOwn(object, key) ? object[key] : undefined, type);
  }

  private child(key: string | number, data: Given, type: Type): unknown {
    if (this.path.push(key) > MAX_JSON_NESTING) {
      throw new BadRow(`it is nested more than ${MAX_JSON_NESTING} levels deep`);
    }
    const value = this.decode(data, type);
    this.path.pop();
    return value;
  }

  /** No type says that rounding is expected here, and the number may well be an id. */
  private untyped(data: Json): Json {
    const rounded = findRoundedInteger(data);
    if (rounded === undefined) return data;
    return this.refuse(`an integer near ${rounded} is too long to hold exactly; put it in quotes`);
  }

  private primitive(data: Json, name: PrimitiveType["name"]): unknown {
    switch (name) {
      case "int":
        if (!Number.isInteger(data)) return this.expected("a whole number", data);
        if (Number.isSafeInteger(data)) return data;
        return this.refuse("the number is too large for an `int`, which ends at 2^53 − 1");
      case "float":
        if (NOT_FINITE.includes(data)) return Number(data);
        return Number.isFinite(data) ? data : this.expected("a finite number", data);
      case "bool":
        return typeof data === "boolean" ? data : this.expected("true or false", data);
      case "string":
        return typeof data === "string" ? data : this.expected("a string", data);
      case "unit":
        return data === null ? null : this.expected("null", data);
      case "bytes":
        if (typeof data === "string" && BASE64.test(data)) return Buffer.from(data, "base64");
        return this.expected("base64", data);
    }
  }

  private option(data: Given, inner: Type): unknown {
    if (data === undefined || data === null) return null;
    const someOfNull = { tag: SOME.name, values: [null] };
    const spellings = [someOfNull, { [SOME_KEY]: null }].map((each) => JSON.stringify(each));
    const isSomeOfNull = mayBeNull(inner) && spellings.includes(JSON.stringify(data));
    return isSomeOfNull ? someOfNull : this.decode(data, inner);
  }

  private array(data: Json): Json[] {
    return Array.isArray(data) ? data : this.expected("an array", data);
  }

  private tuple(data: Json, types: readonly Type[]): unknown[] {
    const items = this.array(data);
    if (items.length !== types.length) {
      this.refuse(`expected an array of ${types.length}, found one of ${items.length}`);
    }
    return types.map((type, index) => this.child(index, items[index], type));
  }

  private map(data: Json, type: NamedType): Map<unknown, unknown> {
    if (Array.isArray(data)) {
      return new Map(data.map((pair) => this.tuple(pair, type.arguments) as [unknown, unknown]));
    }
    const [keyType, valueType] = type.arguments as [Type, Type];
    return new Map(
      Object.entries(this.object(data)).map(([key, value]) => [
        this.child(key, key, keyType),
        this.child(key, value, valueType),
      ]),
    );
  }

  private record(data: PlainObject, type: RecordType): object {
    const { fields, end } = recordShape(type);
    if (end.kind === "closed") this.refuseUnknown(data, [...fields.keys()]);
    const others = Object.entries(data).filter(([name]) => !fields.has(name));
    const members = new Map<string, unknown>(
      others.map(([name, value]) => [name, this.untyped(value)]),
    );
    for (const [name, field] of fields) {
      const hasDefault = end.kind === "closed" && end.declared.get(name)?.default !== undefined;
      if (Object.hasOwn(data, name) || !hasDefault)
        members.set(name, this.member(data, name, field));
    }
    return Object.fromEntries(members);
  }

  private variant(data: Json, form: VariantForm): object {
    const { tag = null, ...given }: PlainObject = isPlainObject(data) ? data : { tag: data };
    const isName = typeof tag === "string" && NAME.test(tag);
    const constructor = isName ? findNamed(form.constructors, tag) : undefined;
    if (!constructor) {
      const names = form.constructors.map(({ name }) => name);
      return this.expected(listNames(names, "or"), tag);
    }
    const members = membersOf(constructor, form.type);
    const keys = members.map(({ key }) => key);
    const types = members.map(({ type }) => type);
    const list = keys.includes("values") ? undefined : given.values;
    this.refuseUnknown(given, list === undefined ? keys : ["values"]);
    const values =
      list === undefined
        ? members.map(({ key, type }) => this.member(given, key, type))
        : this.tuple(list, types);
    return { tag: constructor.name, values };
  }

  private refuseUnknown(data: PlainObject, known: readonly string[]): void {
    const key = Object.keys(data).find((name) => !known.includes(name));
    if (key === undefined) return;
    const hint = didYouMean(key, known) ?? `the fields are ${listNames(known) || "none"}`;
    this.refuse(`there is no field ${quoted(key)}; ${hint}`);
  }

  private expected(wanted: string, data: Json): never {
    return this.refuse(`expected ${wanted}, found ${describeJson(data)}`);
  }

  private refuse(problem: string): never {
    const place = jsonPath(this.path).replace(/^\$\.?/, "");
    throw new BadRow(place ? `\`${place}\`: ${problem}` : problem);
  }
}

function describeJson(data: Json): string {
  if (typeof data === "string") return `the text ${quoted(data)}`;
  if (Array.isArray(data)) return "an array";
  return isPlainObject(data) ? "an object" : String(data);
}
