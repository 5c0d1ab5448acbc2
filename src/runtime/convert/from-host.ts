/** Copies plain JavaScript into a script's value, and checks it against the declared type. */
import { JSON_VALUE, MAP, OPTION, SOME } from "../../check/builtin-types.js";
import { showType } from "../../check/show-type.js";
import { expand, fieldTypes } from "../../check/type-structure.js";
import {
  type NamedType,
  type PrimitiveType,
  type RecordType,
  type Type,
  type VariantDefinition,
} from "../../check/types.js";
import { Fault, hostFault, isStackOverflow } from "../../support/fault.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import { didYouMean, listNames } from "../../support/words.js";
import {
  byteArrayBytes,
  compoundBytes,
  CONS_BYTES,
  constantValue,
  floatList,
  jsonFromHost,
  makeCompound,
  makeList,
  mapInsert,
  mayBeNull,
  NOTHING,
  RecordLayout,
  TUPLE,
  type Compound,
  type MapValue,
  type Meter,
  type Value,
  type RecordTypes,
} from "../../vm/index.js";
import { membersOf, tooDeepToCross } from "./to-host.js";

type Key = string | number;

/** Looking for cycles is slow, so it begins below the depth of most values. */
const USUAL_DEPTH = 8;

/** `subject` names the value in a message: "the result of `host/orders.status`". */
export function fromHost(
  data: unknown,
  type: Type,
  subject: string,
  records: RecordTypes,
  meter: Meter,
): Value {
  try {
    return new Reader(subject, records, meter).read(data, type);
  } catch (error) {
    if (isStackOverflow(error)) throw tooDeepToCross();
    // A getter or a proxy is the host's own code.
    throw error instanceof Fault ? error : hostFault(`reading ${subject}`, error);
  }
}

/** It keeps few JavaScript frames for each level, so that the deepest allowed value fits the stack. */
class Reader {
  private readonly path: Key[] = [];
  /** The deeper values along `path`. One that contains itself is endlessly deep. */
  private enclosing: Set<unknown> | undefined;

  constructor(
    private readonly subject: string,
    private readonly records: RecordTypes,
    private readonly meter: Meter,
  ) {}

  read(data: unknown, declared: Type): Value {
    this.meter.step(1);
    const type = expand(declared);
    if (type.kind === "named" && type.definition === OPTION)
      return this.option(data, type.arguments[0]!);
    const value = type.kind === "named" ? this.named(data, type) : this.tryToRead(data, type);
    if (value !== undefined) return value;
    return this.refuse(`should be \`${showType(declared)}\`, but is ${describe(data)}`);
  }

  private child(key: Key, data: unknown, type: Type): Value {
    const depth = this.path.push(key);
    const mayEnclose = depth > USUAL_DEPTH && typeof data === "object" && data !== null;
    const enclosing = mayEnclose ? (this.enclosing ??= new Set()) : undefined;
    if (depth > MAX_JSON_NESTING || enclosing?.has(data)) throw tooDeepToCross();
    enclosing?.add(data);
    const value = this.read(data, type);
    enclosing?.delete(data);
    this.path.pop();
    return value;
  }

  private tryToRead(data: unknown, type: Type): Value | undefined {
    switch (type.kind) {
      case "primitive":
        return this.primitive(data, type);
      case "list":
        if (isFloat(type.element)) return this.floats(data, type.element);
        return Array.isArray(data) ? this.list(data, type.element) : undefined;
      case "tuple":
        return this.compound(TUPLE, data, type.elements);
      case "record":
        return isRecordLike(data) ? this.record(data, type) : undefined;
      default:
        return undefined;
    }
  }

  private primitive(data: unknown, { name }: PrimitiveType): Value | undefined {
    switch (name) {
      case "int":
        // Adding 0 turns -0, which no `int` is, into 0.
        return Number.isSafeInteger(data) ? (data as number) + 0 : undefined;
      case "float":
        return typeof data === "number" ? data : undefined;
      case "bool":
        return typeof data === "boolean" ? data : undefined;
      case "unit":
        return data === undefined || data === null ? null : undefined;
      case "string":
        if (typeof data !== "string") return undefined;
        this.meter.allocateString(data.length);
        return data;
      case "bytes":
        if (!(data instanceof Uint8Array)) return undefined;
        this.meter.allocate(byteArrayBytes(data.length));
        return Uint8Array.from(data);
    }
  }

  private list(data: readonly unknown[], type: Type): Value {
    this.meter.allocate(CONS_BYTES * data.length);
    const elements: Value[] = [];
    for (let index = 0; index < data.length; index++) {
      elements.push(this.child(index, data[index], type));
    }
    return makeList(elements);
  }

  private floats(data: unknown, type: Type): Value | undefined {
    const isTyped = data instanceof Float32Array || data instanceof Float64Array;
    if (!isTyped && !Array.isArray(data)) return undefined;
    return floatList(this.meter, data.length, (index) => {
      const each: unknown = data[index];
      return typeof each === "number" ? each : (this.child(index, each, type) as number);
    });
  }

  private compound(
    shape: Compound["shape"],
    data: unknown,
    types: readonly Type[],
  ): Value | undefined {
    if (!Array.isArray(data) || data.length !== types.length) return undefined;
    this.meter.allocate(compoundBytes(types.length));
    const values: Value[] = [];
    for (const type of types) values.push(this.child(values.length, data[values.length], type));
    return makeCompound(shape, values);
  }

  private record(data: Readonly<Record<string, unknown>>, type: RecordType): Value {
    const view = this.records.view(type);
    const extra = Object.keys(data).filter(
      (name) => !view.fields.has(name) && data[name] !== undefined,
    );
    if (extra.length > 0 && !view.isOpen) {
      const hint =
        didYouMean(extra[0]!, view.fields.keys()) ??
        "a record type that ends in `...` accepts more";
      this.refuse(`has ${listNames(extra)}, which its type doesn't declare; ${hint}`);
    }
    const isExtended = extra.length > 0;
    const layout = isExtended ? new RecordLayout([...view.fields.keys(), ...extra]) : view.layout;
    const members = isExtended ? membersOf(layout, view) : view.members;
    this.meter.allocate(compoundBytes(members.length));
    const values = new Array<Value>(members.length);
    for (const { name, type: fieldType, position } of members) {
      const given = Object.hasOwn(data, name) ? data[name] : undefined;
      const fallback = given === undefined && view.declared.get(name)?.default;
      values[position] = fallback
        ? (constantValue(fallback) as Value)
        : this.child(name, given, fieldType);
    }
    return makeCompound(layout, values);
  }

  private named(data: unknown, type: NamedType): Value | undefined {
    const { definition } = type;
    if (definition === MAP) return this.map(data, type.arguments[0]!, type.arguments[1]!);
    if (definition !== JSON_VALUE) return this.variant(data, type, definition as VariantDefinition);
    return jsonFromHost(data, this.meter, (part, path) => {
      this.path.push(...path);
      return this.refuse(`should be plain JSON, but is ${describe(part)}`);
    });
  }

  private option(data: unknown, inner: Type): Value {
    if (data === null || data === undefined) return NOTHING;
    // The long form is how `Some` of something that is itself null comes out.
    const isLongForm =
      mayBeNull(inner) && isRecordLike(data) && data.tag === SOME.name && isNullInList(data.values);
    this.meter.allocate(compoundBytes(1));
    return makeCompound(SOME, [this.read(isLongForm ? null : data, inner)]);
  }

  private map(data: unknown, keyType: Type, valueType: Type): Value | undefined {
    const entries =
      data instanceof Map
        ? (data as Map<unknown, unknown>)
        : isRecordLike(data) && Object.entries(data);
    if (!entries) return undefined;
    let map: MapValue = null;
    for (const [key, value] of entries) {
      const place = typeof key === "string" || typeof key === "number" ? key : "(entry)";
      map = mapInsert(
        map,
        this.child("(key)", key, keyType),
        this.child(place, value, valueType),
        this.meter,
      );
    }
    return map;
  }

  private variant(data: unknown, type: NamedType, { constructors }: VariantDefinition): Value {
    const { tag, values = [] } = isRecordLike(data) ? data : { tag: undefined };
    const constructor = constructors.find(({ name }) => name === tag);
    if (!constructor) {
      const tags = listNames(
        constructors.map(({ name }) => name),
        "or",
      );
      return this.refuse(
        `should be \`${showType(type)}\`: \`{ tag, values }\` with the tag ${tags}`,
      );
    }
    // Each chunk of a stream comes this way, so a type without arguments is spared substitution.
    const types =
      type.arguments.length === 0
        ? constructor.fields.map((field) => field.type)
        : fieldTypes(constructor, type);
    return (
      this.compound(constructor, values, types) ??
      this.refuse(
        `is \`${constructor.name}\`, so its \`values\` should be an array of ${types.length}`,
      )
    );
  }

  private refuse(problem: string): never {
    const path = this.path
      .map((key) => (typeof key === "number" ? `[${key}]` : `.${key}`))
      .join("");
    throw new Fault("HostError", `${this.subject}${path && ` at \`${path}\``} ${problem}`);
  }
}

function isFloat(declared: Type): boolean {
  const type = expand(declared);
  return type.kind === "primitive" && type.name === "float";
}

/** An object literal or an instance of the host's own class, but no `Date`, `Map` or the like. */
function isRecordLike(data: unknown): data is Readonly<Record<string, unknown>> {
  return Object.prototype.toString.call(data) === "[object Object]";
}

function isNullInList(values: unknown): boolean {
  return Array.isArray(values) && values.length === 1 && (values[0] ?? null) === null;
}

/** Text is not quoted, as the host's data may be secret. */
function describe(data: unknown): string {
  if (data === undefined) return "missing";
  if (data === null || typeof data === "number" || typeof data === "boolean") return String(data);
  if (Array.isArray(data)) return `an array of ${data.length}`;
  if (typeof data !== "object") return `a ${typeof data}`;
  return isRecordLike(data)
    ? "an object"
    : `of the class ${Object.prototype.toString.call(data).slice(8, -1)}`;
}
