/** Copies plain JavaScript into a script's value, and checks it against the declared type. */
import { ExactNumber } from "../../../data/json/exact-number.js";
import { Fault, hostFault } from "../../../support/fault.js";
import { MAX_JSON_NESTING } from "../../../support/limits.js";
import { didYouMean, listNames } from "../../../support/words.js";
import {
  JSON_ARRAY,
  JSON_BOOL,
  JSON_NUMBER,
  JSON_OBJECT,
  JSON_STRING,
} from "../../check/builtin-types.js";
import { showType } from "../../check/show-type.js";
import type { PrimitiveType, Type } from "../../check/types.js";
import { jsonNumber } from "../json/numbers.js";
import { MEMBER, nestedTooDeeply, NODE_BYTES, NULL } from "../json/values.js";
import { mapInsert } from "../map.js";
import type { Meter } from "../meter.js";
import type { Level } from "../pieces.js";
import { byteArrayBytes, COMPOUND_BYTES } from "../sizes.js";
import { Compound, Cons, RecordLayout, type MapValue, type Value } from "../values.js";
import {
  constructorNamed,
  formOf,
  isJson,
  isSomeOfNull,
  mayBeNull,
  membersIn,
  typesOfFields,
  type MapForm,
  type Member,
  type RecordTypes,
  type RecordView,
  type VariantForm,
} from "./mapping.js";
import { pathTo, Reader, type DataPlace, type Key } from "./reader.js";
import { tooDeepToCross } from "./to-host.js";

type HostObject = Readonly<Record<string, unknown>>;

export class FromHost extends Reader<unknown> {
  /** `subject` names the value in a message: "the result of `host/orders.status`". */
  constructor(
    data: unknown,
    type: Type,
    private readonly subject: string,
    records: RecordTypes,
    meter: Meter,
  ) {
    super(data, type, records, meter);
  }

  protected override advance(): Value | undefined {
    try {
      return super.advance();
    } catch (error) {
      // A getter or a proxy is the host's own code.
      throw error instanceof Fault ? error : hostFault(`reading ${this.subject}`, error);
    }
  }

  protected primitive(data: unknown, name: PrimitiveType["name"]): Value | undefined {
    switch (name) {
      case "int":
        // Adding 0 turns -0, which no `int` is, into 0.
        return Number.isSafeInteger(data) ? (data as number) + 0 : undefined;
      case "float":
        return typeof data === "number" || data instanceof ExactNumber ? Number(data) : undefined;
      case "bool":
        return typeof data === "boolean" ? data : undefined;
      case "unit":
        return this.isNone(data) ? null : undefined;
      case "string":
        if (typeof data !== "string") return undefined;
        this.meter.allocateString(data.length);
        return data;
      case "bytes":
        if (!(data instanceof Uint8Array)) return undefined;
        this.meter.allocate(byteArrayBytes(data.length));
        return new Uint8Array(data);
    }
  }

  protected itemsOf(data: unknown, areFloats: boolean): ArrayLike<unknown> | undefined {
    if (Array.isArray(data)) return data as unknown[];
    const isTyped = data instanceof Float32Array || data instanceof Float64Array;
    return areFloats && isTyped ? data : undefined;
  }

  protected isNone(data: unknown): boolean {
    return data === null || data === undefined;
  }

  protected contentOf(data: unknown, element: Type): unknown {
    return mayBeNull(element) && isRecordLike(data) && isSomeOfNull(data) ? null : data;
  }

  protected map(data: unknown, form: MapForm, place?: DataPlace): Value | undefined {
    const entries = data instanceof Map ? data : isRecordLike(data) && entriesOf(data);
    return entries ? this.enter(this.entries(entries, form, place)) : undefined;
  }

  private *entries(
    entries: Iterable<[unknown, unknown]>,
    form: MapForm,
    place?: DataPlace,
  ): Level<Value> {
    const elementForm = formOf(form.element);
    let map: MapValue = null;
    for (const [givenKey, data] of entries) {
      const name =
        typeof givenKey === "string" || typeof givenKey === "number" ? givenKey : "(entry)";
      const key = yield this.child(place, "(key)", givenKey, form.key);
      const value = yield this.child(place, name, data, form.element, elementForm);
      map = mapInsert(map, key, value, this.meter);
    }
    return map;
  }

  protected record(data: unknown, view: RecordView, place?: DataPlace): Value | undefined {
    if (!isRecordLike(data)) return undefined;
    const given = (key: string): unknown => (Object.hasOwn(data, key) ? data[key] : undefined);
    const extra = Object.keys(data).filter(
      (key) => !view.fields.has(key) && data[key] !== undefined,
    );
    if (extra.length === 0) return this.compound(view.layout, view.members, given, place);
    if (!view.isOpen) {
      const hint =
        didYouMean(extra[0]!, view.fields.keys()) ??
        "a record type that ends in `...` accepts more";
      this.refuse(`has ${listNames(extra)}, which its type doesn't declare; ${hint}`, place);
    }
    const layout = new RecordLayout([...view.fields.keys(), ...extra]);
    return this.compound(layout, membersIn(layout, view), given, place);
  }

  protected variant(data: unknown, form: VariantForm, place?: DataPlace): Value {
    const { type, constructors } = form;
    const { tag, values = [] } = isRecordLike(data) ? data : { tag: undefined };
    const constructor = constructorNamed(form, tag);
    if (!constructor) {
      const names = constructors.map(({ name }) => name);
      const wanted = `\`{ tag, values }\` with the tag ${listNames(names, "or")}`;
      return this.refuse(`should be \`${showType(type)}\`: ${wanted}`, place);
    }
    const types = typesOfFields(constructor, type);
    const value = this.positional(constructor, values, types, place);
    if (value !== undefined) return value;
    const problem = `is \`${constructor.name}\`, so its \`values\` should be an array of ${types.length}`;
    return this.refuse(problem, place);
  }

  protected json(data: unknown, type: Type, place?: DataPlace): Value | undefined {
    // JSON has as many levels of its own as it would have in a text.
    return isJson(type) ? this.node(data, place && { ...place, depth: 0 }) : undefined;
  }

  private node(data: unknown, place: DataPlace | undefined): Value {
    const { meter } = this;
    meter.step(1);
    meter.allocate(NODE_BYTES);
    if (data === null) return NULL;
    if (typeof data === "boolean") return new Compound(JSON_BOOL, data);
    if (typeof data === "number" && Number.isFinite(data)) return new Compound(JSON_NUMBER, data);
    if (typeof data === "string") {
      meter.allocateString(data.length);
      return new Compound(JSON_STRING, data);
    }
    if (
      (data instanceof ExactNumber || typeof data === "bigint") &&
      Number.isFinite(Number(data))
    ) {
      const digits = data.toString();
      meter.allocateString(digits.length);
      return jsonNumber(digits);
    }
    if (!Array.isArray(data) && !isPlainObject(data)) {
      return this.refuse(`should be plain JSON, but is ${describe(data)}`, place);
    }
    if ((place?.depth ?? 0) >= MAX_JSON_NESTING) throw nestedTooDeeply();
    return this.enter(Array.isArray(data) ? this.array(data, place) : this.object(data, place));
  }

  private *array(data: readonly unknown[], place: DataPlace | undefined): Level<Value> {
    const before = new Cons(null, null);
    for (let index = 0, last = before; index < data.length; index++) {
      const element = yield this.node(data[index], this.placeOf(place, index, undefined));
      last = last.tail = new Cons(element, null);
    }
    return new Compound(JSON_ARRAY, before.tail);
  }

  private *object(data: HostObject, place: DataPlace | undefined): Level<Value> {
    const before = new Cons(null, null);
    let last = before;
    for (const key of Object.keys(data)) {
      const member = data[key];
      // An absent member, as `JSON.stringify` sees it too.
      if (member === undefined) continue;
      this.meter.allocate(COMPOUND_BYTES);
      this.meter.allocateString(key.length);
      const value = yield this.node(member, this.placeOf(place, key, undefined));
      last = last.tail = new Cons(new Compound(MEMBER, key, value), null);
    }
    return new Compound(JSON_OBJECT, before.tail);
  }

  protected absent({ key, type }: Member<Key>, place?: DataPlace): Value {
    return this.child(place, key, undefined, type);
  }

  protected mismatch(data: unknown, type: Type, place?: DataPlace): never {
    return this.refuse(`should be \`${showType(type)}\`, but is ${describe(data)}`, place);
  }

  protected tooDeep(): Fault {
    return tooDeepToCross();
  }

  private refuse(problem: string, place: DataPlace | undefined): never {
    const path = pathTo(place)
      .map((key) => (typeof key === "number" ? `[${key}]` : `.${key}`))
      .join("");
    throw new Fault("HostError", `${this.subject}${path && ` at \`${path}\``} ${problem}`);
  }
}

/** `Object.entries` would make them all at once. */
function* entriesOf(data: HostObject): Iterable<[string, unknown]> {
  for (const key of Object.keys(data)) yield [key, data[key]];
}

/** An object literal or an instance of the host's own class, but no `Date`, `Map` or the like. */
function isRecordLike(data: unknown): data is HostObject {
  return (
    Object.prototype.toString.call(data) === "[object Object]" && !(data instanceof ExactNumber)
  );
}

function isPlainObject(data: unknown): data is HostObject {
  if (typeof data !== "object" || data === null) return false;
  const prototype: unknown = Object.getPrototypeOf(data);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Text is not quoted, as the host's data may be secret. */
function describe(data: unknown): string {
  if (data === undefined) return "missing";
  if (data === null || typeof data === "number" || typeof data === "boolean") return String(data);
  if (data instanceof ExactNumber) return "a number with more digits than a float has";
  if (Array.isArray(data)) return `an array of ${data.length}`;
  if (typeof data !== "object") return `a ${typeof data}`;
  return isRecordLike(data)
    ? "an object"
    : `of the class ${Object.prototype.toString.call(data).slice(8, -1)}`;
}
