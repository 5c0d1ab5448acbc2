import {
  JSON_ARRAY,
  JSON_BOOL,
  JSON_NULL,
  JSON_NUMBER,
  JSON_OBJECT,
  JSON_STRING,
  SOME,
} from "../../check/builtin-types.js";
import type { Constructor, PrimitiveType, RecordType, Type } from "../../check/types.js";
import { variantIndex } from "../../check/variant-index.js";
import { jsonPath } from "../../support/json-path.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import { didYouMean, listNames } from "../../support/words.js";
import { constantValue } from "../constant.js";
import { nestedTooDeeply } from "../json/values.js";
import { mapInsert } from "../map.js";
import type { Meter } from "../meter.js";
import { floatList } from "../packed.js";
import type { RecordTypes } from "../record-types.js";
import { compoundBytes, CONS_BYTES } from "../sizes.js";
import {
  listElements,
  makeCompound,
  makeList,
  NOTHING,
  TUPLE,
  type Compound,
  type List,
  type MapValue,
  type Shape,
  type Value,
} from "../values.js";
import {
  formOf,
  isWrappedNull,
  mayBeNull,
  membersOf,
  TAG,
  unwrapSome,
  type Form,
} from "./mapping.js";

/** The JSON doesn't fit the type. The message starts with the path. */
export class JsonMismatch extends Error {}

const MAX_QUOTED_LENGTH = 60;

/** Strict: nothing is converted, dropped or made up. Throws a `JsonMismatch`. */
export class JsonReader {
  private readonly path: (string | number)[] = [];

  constructor(
    private readonly records: RecordTypes,
    private readonly meter: Meter,
  ) {}

  read(json: Compound, type: Type): Value {
    this.meter.step(1);
    const form = formOf(type);
    switch (form.kind) {
      case "any":
        return json;
      case "primitive":
        return this.primitive(json, form.name);
      case "option": {
        if (json.shape === JSON_NULL) return NOTHING;
        const isWrapped = mayBeNull(form.element) && isWrappedNull(json, this.meter);
        return this.compound(SOME, [this.read(isWrapped ? unwrapSome(json)! : json, form.element)]);
      }
      case "list":
        return this.list(json, form.element);
      case "tuple":
        return this.compound(
          TUPLE,
          this.elements(json, (index) => form.elements[index]!, form.elements.length),
        );
      case "map":
        return this.map(json, form.element);
      case "record":
        return this.record(json, form.type);
      case "enum":
        return this.compound(this.constructorNamed(json, form.constructors), []);
      case "union":
        return this.union(json, form);
    }
  }

  private child(key: string | number, json: Compound, type: Type): Value {
    if (this.path.push(key) > MAX_JSON_NESTING) throw nestedTooDeeply();
    const value = this.read(json, type);
    this.path.pop();
    return value;
  }

  private primitive(json: Compound, name: PrimitiveType["name"]): Value {
    switch (name) {
      case "int":
        if (json.shape !== JSON_NUMBER || !Number.isInteger(json.first))
          this.expected("an integer", json);
        if (!Number.isSafeInteger(json.first)) this.expected("an integer within ±(2^53 − 1)", json);
        // Adding 0 turns -0, which no `int` is, into 0.
        return (json.first as number) + 0;
      case "float":
        return this.content(json, JSON_NUMBER, "a number");
      case "bool":
        return this.content(json, JSON_BOOL, "true or false");
      case "unit":
        return this.content(json, JSON_NULL, "null");
      default:
        return this.content(json, JSON_STRING, "a string");
    }
  }

  private content(json: Compound, wanted: Constructor, description: string): Value {
    return json.shape === wanted ? (json.first ?? null) : this.expected(description, json);
  }

  private list(json: Compound, element: Type): Value {
    const form = formOf(element);
    if (form.kind !== "primitive" || form.name !== "float") {
      return makeList(this.elements(json, () => element));
    }
    const items = listElements(this.content(json, JSON_ARRAY, "an array") as List) as Compound[];
    const numberAt = (index: number): number => this.child(index, items[index]!, element) as number;
    return floatList(this.meter, items.length, numberAt);
  }

  private elements(json: Compound, typeAt: (index: number) => Type, length?: number): Value[] {
    const values = listElements(this.content(json, JSON_ARRAY, "an array") as List);
    if (length !== undefined && values.length !== length) {
      this.refuse(`expected an array of ${length}, found one of ${values.length}`);
    }
    this.meter.allocate(CONS_BYTES * values.length);
    for (const [index, element] of values.entries()) {
      values[index] = this.child(index, element as Compound, typeAt(index));
    }
    return values;
  }

  private members(json: Compound): Map<string, Compound> {
    const members = new Map<string, Compound>();
    for (const member of listElements(this.content(json, JSON_OBJECT, "an object") as List)) {
      const { first: key, second: value } = member as Compound;
      this.meter.step(1);
      this.meter.scan((key as string).length);
      if (members.has(key as string)) this.refuse("this key is given twice", key as string);
      members.set(key as string, value as Compound);
    }
    return members;
  }

  private map(json: Compound, element: Type): Value {
    let map: MapValue = null;
    for (const [key, value] of this.members(json)) {
      map = mapInsert(map, key, this.child(key, value, element), this.meter);
    }
    return map;
  }

  private record(json: Compound, type: RecordType): Value {
    const { fields, declared, layout } = this.records.view(type);
    const members = this.members(json);
    this.refuseUnknown(members, [...fields.keys()]);
    const values = new Array<Value>(fields.size);
    for (const [name, field] of fields) {
      const member = members.get(name);
      const fallback = declared.get(name)?.default;
      const position = layout.positions.get(name)!;
      if (member) values[position] = this.child(name, member, field);
      else
        values[position] = fallback ? (constantValue(fallback) as Value) : this.absent(name, field);
    }
    return this.compound(layout, values);
  }

  private union(json: Compound, form: Extract<Form, { kind: "enum" | "union" }>): Value {
    const members = this.members(json);
    const tag = members.get(TAG) ?? this.refuse("this field is missing", TAG);
    const constructor = this.constructorNamed(tag, form.constructors, TAG);
    const fields = membersOf(constructor, form.type);
    this.refuseUnknown(members, [TAG, ...fields.map(({ key }) => key)]);
    const values: Value[] = [];
    for (const { key, type } of fields) {
      const member = members.get(key);
      values.push(member ? this.child(key, member, type) : this.absent(key, type));
    }
    return this.compound(constructor, values);
  }

  private constructorNamed(
    json: Compound,
    constructors: readonly Constructor[],
    key?: string,
  ): Constructor {
    const found =
      json.shape === JSON_STRING && variantIndex(constructors).byName.get(json.first as string);
    if (found) return found;
    this.meter.step(constructors.length);
    const names = constructors.map(({ name }) => JSON.stringify(name)).join(", ");
    return this.refuse(`expected one of ${names}, found ${describe(json)}`, key);
  }

  private absent(key: string, type: Type): Value {
    return formOf(type).kind === "option" ? NOTHING : this.refuse("this field is missing", key);
  }

  private refuseUnknown(members: ReadonlyMap<string, Compound>, known: readonly string[]): void {
    const names = new Set(known);
    for (const key of members.keys()) {
      if (names.has(key)) continue;
      const hint = didYouMean(key, known) ?? `the fields are ${listNames(known) || "none"}`;
      this.refuse(`there is no such field; ${hint}`, key);
    }
  }

  private compound(shape: Shape, fields: readonly Value[]): Compound {
    this.meter.allocate(compoundBytes(fields.length));
    return makeCompound(shape, fields);
  }

  private expected(description: string, json: Compound): never {
    return this.refuse(`expected ${description}, found ${describe(json)}`);
  }

  private refuse(problem: string, key?: string): never {
    const steps = key === undefined ? this.path : [...this.path, key];
    throw new JsonMismatch(`${jsonPath(steps)}: ${problem}`);
  }
}

function describe({ shape, first }: Compound): string {
  if (shape === JSON_NULL) return "null";
  if (shape === JSON_ARRAY) return "an array";
  if (shape === JSON_OBJECT) return "an object";
  if (typeof first !== "string") return `${first as number | boolean}`;
  return first.length > MAX_QUOTED_LENGTH ? "a long string" : JSON.stringify(first);
}
