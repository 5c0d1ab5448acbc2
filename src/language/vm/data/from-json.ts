import type { Fault } from "../../../support/fault.js";
import { didYouMean, jsonPath, listNames } from "../../../support/words.js";
import {
  JSON_ARRAY,
  JSON_BOOL,
  JSON_NULL,
  JSON_NUMBER,
  JSON_OBJECT,
  JSON_STRING,
} from "../../check/builtin-types.js";
import type { Constructor, PrimitiveType, Type } from "../../check/types.js";
import { WrittenNumber } from "../json/numbers.js";
import { nestedTooDeeply } from "../json/values.js";
import { mapInsert } from "../map.js";
import type { Level } from "../pieces.js";
import { listElements, NOTHING } from "../values.js";
import type { Compound, List, MapValue, Value } from "../values.js";
import {
  constructorNamed,
  formOf,
  isRequired,
  isWrappedNull,
  mayBeNull,
  membersOf,
  TAG,
  unwrapSome,
  type Form,
  type MapForm,
  type Member,
  type RecordView,
  type VariantForm,
} from "./mapping.js";
import { pathTo, Reader, type DataPlace, type Key } from "./reader.js";

/** The JSON doesn't fit the type. The message starts with the path. */
export class JsonMismatch extends Error {}

const MAX_QUOTED_LENGTH = 60;

const PRIMITIVES: Readonly<
  Record<PrimitiveType["name"], { readonly shape: Constructor; readonly description: string }>
> = {
  int: { shape: JSON_NUMBER, description: "an integer" },
  float: { shape: JSON_NUMBER, description: "a number" },
  bool: { shape: JSON_BOOL, description: "true or false" },
  unit: { shape: JSON_NULL, description: "null" },
  string: { shape: JSON_STRING, description: "a string" },
  bytes: { shape: JSON_STRING, description: "a string" },
};

/** Strict: nothing is converted, dropped or made up. Throws a `JsonMismatch`. */
export class FromJson extends Reader<Compound> {
  protected primitive(json: Compound, name: PrimitiveType["name"]): Value | undefined {
    if (json.shape !== PRIMITIVES[name].shape) return undefined;
    if (name !== "int") return json.first ?? null;
    if (json instanceof WrittenNumber) return undefined;
    // Adding 0 turns -0, which no `int` is, into 0.
    return Number.isSafeInteger(json.first) ? (json.first as number) + 0 : undefined;
  }

  protected itemsOf({ shape, first }: Compound): Compound[] | undefined {
    if (shape !== JSON_ARRAY) return undefined;
    const items = listElements(first as List);
    this.meter.scan(items.length);
    return items as Compound[];
  }

  protected isNone(json: Compound): boolean {
    return json.shape === JSON_NULL;
  }

  protected contentOf(json: Compound, element: Type): Compound {
    return mayBeNull(element) && isWrappedNull(json, this.meter) ? unwrapSome(json)! : json;
  }

  protected json(json: Compound): Value {
    return json;
  }

  protected map({ shape, first }: Compound, form: MapForm, place?: DataPlace): Value | undefined {
    if (shape !== JSON_OBJECT) return undefined;
    return this.enter(this.entries(first as List, form.element, place));
  }

  private *entries(members: List, type: Type, place: DataPlace | undefined): Level<Value> {
    const form = formOf(type);
    let map: MapValue = null;
    for (let cell = members, size = 1; cell !== null; cell = cell.tail, size++) {
      const { first: key, second: json } = cell.head as Compound;
      const value = yield this.child(place, key as string, json as Compound, type, form);
      this.meter.step(1);
      map = mapInsert(map, key as string, value, this.meter);
      if (map.size < size) refuse("this key is given twice", place, key as string);
    }
    return map;
  }

  protected record(json: Compound, view: RecordView, place?: DataPlace): Value | undefined {
    if (json.shape !== JSON_OBJECT) return undefined;
    const given = this.byKey(json, view.fields, place);
    return this.compound(view.layout, view.members, (key) => given.get(key), place);
  }

  protected variant(json: Compound, form: VariantForm, place?: DataPlace): Value {
    const isEnum = form.kind === "enum";
    const tag = isEnum ? json : this.tagOf(json, form, place);
    const constructor = tag.shape === JSON_STRING && constructorNamed(form, tag.first);
    if (!constructor) {
      this.meter.step(form.constructors.length);
      const names = form.constructors.map(({ name }) => JSON.stringify(name)).join(", ");
      refuse(`expected one of ${names}, found ${describe(tag)}`, place, isEnum ? undefined : TAG);
    }
    if (isEnum) return this.compound(constructor, [], () => undefined, place);
    const members = membersOf(constructor, form.type);
    const given = this.byKey(json, new Set([TAG, ...members.map(({ key }) => key)]), place);
    return this.compound(constructor, members, (key) => given.get(key), place);
  }

  private tagOf(json: Compound, form: VariantForm, place: DataPlace | undefined): Compound {
    if (json.shape !== JSON_OBJECT) this.mismatch(json, form.type, place);
    for (let cell = json.first as List; cell !== null; cell = cell.tail) {
      const { first: key, second: value } = cell.head as Compound;
      if (key === TAG) return value as Compound;
      this.meter.step(1);
    }
    return refuse("this field is missing", place, TAG);
  }

  /** It stops at the first key that is unknown or repeated, so the type bounds its work. */
  private byKey(
    object: Compound,
    known: ReadonlySet<string> | ReadonlyMap<string, unknown>,
    place: DataPlace | undefined,
  ): Map<string, Compound> {
    const given = new Map<string, Compound>();
    for (let cell = object.first as List; cell !== null; cell = cell.tail) {
      const member = cell.head as Compound;
      const key = member.first as string;
      this.meter.step(1);
      this.meter.scan(key.length);
      if (!known.has(key)) {
        const keys = [...known.keys()];
        const hint = didYouMean(key, keys) ?? `the fields are ${listNames(keys) || "none"}`;
        refuse(`there is no such field; ${hint}`, place, key);
      }
      if (given.has(key)) refuse("this key is given twice", place, key);
      given.set(key, member.second as Compound);
    }
    return given;
  }

  protected absent(member: Member<Key>, place?: DataPlace): Value {
    return isRequired(member) ? refuse("this field is missing", place, member.key) : NOTHING;
  }

  protected mismatch(json: Compound, type: Type, place?: DataPlace): never {
    const form = formOf(type);
    const items = form.kind === "tuple" && this.itemsOf(json);
    if (items) {
      refuse(`expected an array of ${form.elements.length}, found one of ${items.length}`, place);
    }
    return refuse(`expected ${describeForm(form, json)}, found ${describe(json)}`, place);
  }

  protected tooDeep(): Fault {
    return nestedTooDeeply();
  }
}

function refuse(problem: string, place: DataPlace | undefined, key?: Key): never {
  const path = pathTo(place);
  throw new JsonMismatch(`${jsonPath(key === undefined ? path : [...path, key])}: ${problem}`);
}

function describeForm(form: Form, { shape, first }: Compound): string {
  if (form.kind === "list" || form.kind === "tuple") return "an array";
  if (form.kind !== "primitive") return "an object";
  const isLarge = shape === JSON_NUMBER && Number.isInteger(first) && !Number.isSafeInteger(first);
  return form.name === "int" && isLarge
    ? "an integer within ±(2^53 − 1)"
    : PRIMITIVES[form.name].description;
}

function describe(json: Compound): string {
  const { shape, first } = json;
  if (json instanceof WrittenNumber) {
    return json.digits.length > MAX_QUOTED_LENGTH ? "a long number" : json.digits;
  }
  if (shape === JSON_NULL) return "null";
  if (shape === JSON_ARRAY) return "an array";
  if (shape === JSON_OBJECT) return "an object";
  if (typeof first !== "string") return `${first as number | boolean}`;
  return first.length > MAX_QUOTED_LENGTH ? "a long string" : JSON.stringify(first);
}
