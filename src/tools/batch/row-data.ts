/** Between the JSON of a batch's rows and the values of the embedding API. Its output is good input. */
import { findRoundedInteger } from "../../data/json/exact-number.js";
import { SOME } from "../../language/check/builtin-types.js";
import { expand } from "../../language/check/type-structure.js";
import { STRING, type PrimitiveType, type Type } from "../../language/check/types.js";
import {
  constructorNamed,
  formOf,
  isSomeOfNull,
  mayBeNull,
  membersOf,
  SOME_KEY,
  TAG,
  type HostVariant,
  type MapForm,
  type RecordTypes,
  type RecordView,
  type VariantForm,
} from "../../language/vm/data/mapping.js";
import type { Entry } from "../../runtime/entry.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import { didYouMean, jsonPath, listNames } from "../../support/words.js";
import { findNamed, type RowShape } from "./row-shape.js";
import { BadRow, isPlainObject, quoted, type Json, type PlainObject } from "./row.js";

type Given = Json | undefined;

const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;
/** `very-high` is `VeryHigh`, but `A-` is not `A`. */
const NAME = /^[\p{L}\p{M}\p{N}_]+(?:[ \u00a0-][\p{L}\p{M}\p{N}_]+)*$/u;
const NOT_FINITE: readonly Given[] = ["NaN", "Infinity", "-Infinity"];

/**
 * Gives the entry's arguments, or throws a `BadRow`. A variant may be written as `toJson` writes it
 * or as a host sees it.
 */
export function decodeRow(
  entry: Entry,
  shape: RowShape,
  data: Json,
  records: RecordTypes,
): unknown[] {
  const decoder = new Decoder(records);
  if (shape.kind !== "parameters") return [decoder.decode(data, entry.parameters[0]!)];
  const members = decoder.object(data);
  return shape.fields.map(({ name, type }) => decoder.member(members, name, type));
}

class Decoder {
  private readonly path: (string | number)[] = [];

  constructor(private readonly records: RecordTypes) {}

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
        return this.map(data, form);
      case "record":
        return this.record(this.object(data), this.records.view(form.type));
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
    const isSpeltOut = mayBeNull(inner) && spellings.includes(JSON.stringify(data));
    return isSpeltOut ? someOfNull : this.decode(data, inner);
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

  private map(data: Json, form: MapForm): Map<unknown, unknown> {
    if (Array.isArray(data)) {
      return new Map(
        data.map((pair) => this.tuple(pair, [form.key, form.element]) as [unknown, unknown]),
      );
    }
    return new Map(
      Object.entries(this.object(data)).map(([key, value]) => [
        this.child(key, key, form.key),
        this.child(key, value, form.element),
      ]),
    );
  }

  private record(data: PlainObject, { fields, members, isOpen }: RecordView): object {
    if (!isOpen) this.refuseUnknown(data, [...fields.keys()]);
    const others = Object.entries(data).filter(([name]) => !fields.has(name));
    const record = new Map<string, unknown>(
      others.map(([name, value]) => [name, this.untyped(value)]),
    );
    for (const { key, type, default: fallback } of members) {
      if (Object.hasOwn(data, key) || !fallback) record.set(key, this.member(data, key, type));
    }
    return Object.fromEntries(record);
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

/**
 * A value of the embedding API in the form that `toJson` gives. What that has no form for is spelled
 * as docs/running/batches.md says. Outputs are stored, so this can never change.
 */
export function encodeValue(value: unknown, type: Type, records: RecordTypes): Json {
  if (value === undefined || value === null) return null;
  if (typeof value === "number") return Number.isFinite(value) ? value : String(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  const encode = (part: unknown, partType: Type): Json => encodeValue(part, partType, records);
  const encodeEach = (parts: unknown[], types: readonly Type[]): Json[] =>
    parts.map((part, index) => encode(part, types[index]!));
  const form = formOf(type);
  switch (form.kind) {
    case "primitive":
    case "any":
      return value as Json;
    case "option": {
      if (!mayBeNull(form.element)) return encode(value, form.element);
      const inner = isSomeOfNull(value) ? null : encode(value, form.element);
      return isWrappedNull(inner) ? { [SOME_KEY]: inner } : inner;
    }
    case "list":
      return (value as unknown[]).map((item) => encode(item, form.element));
    case "tuple":
      return encodeEach(value as unknown[], form.elements);
    case "map": {
      const types = [form.key, form.element];
      const pairs = [...(value as Map<unknown, unknown>)].map((pair) => encodeEach(pair, types));
      return expand(form.key) === STRING ? Object.fromEntries(pairs as [string, Json][]) : pairs;
    }
    case "record": {
      const { fields } = records.view(form.type);
      return Object.fromEntries(
        Object.entries(value).map(([name, member]: [string, Json]) => {
          const field = fields.get(name);
          return [name, field ? encode(member, field) : member];
        }),
      );
    }
    case "enum":
      return (value as HostVariant).tag;
    case "union": {
      const { tag, values } = value as HostVariant;
      const constructor = constructorNamed(form, tag)!;
      const members = membersOf(constructor, form.type).map(
        ({ key, type: field }, index) => [key, encode(values[index], field)] as const,
      );
      return Object.fromEntries([[TAG, tag], ...members]);
    }
  }
}

function isWrappedNull(json: Json): boolean {
  if (typeof json !== "object" || json === null) return json === null;
  const [only, other] = Object.entries(json);
  return only?.[0] === SOME_KEY && other === undefined && isWrappedNull(only[1]);
}
