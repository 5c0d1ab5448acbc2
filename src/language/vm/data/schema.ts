/** The JSON Schema (draft 2020-12) of a type. Only a recursive type goes under `$defs`. */
import { Fault } from "../../../support/fault.js";
import { MAX_JSON_NESTING } from "../../../support/limits.js";
import { isRecursive, resolve } from "../../check/type-structure.js";
import type { Constructor, NamedType, PrimitiveType, Type } from "../../check/types.js";
import { TypeKeys } from "../compile/type-keys.js";
import { constantValue } from "../constant.js";
import { JsonBuilder, nestedTooDeeply, type JsonMember } from "../json/values.js";
import type { Meter } from "../meter.js";
import { asPausable, Conversion, type Level, type Pieces } from "../pieces.js";
import type { Compound, Value } from "../values.js";
import { formOf, isRequired, mayBeNull, membersOf, SOME_KEY, TAG } from "./mapping.js";
import type { Form, Member, RecordTypes } from "./mapping.js";
import { ToJson } from "./to-json.js";

/** A schema's keywords, but for its description, to which whatever holds it may add. */
interface Schema {
  readonly keywords: readonly JsonMember[];
  readonly docs?: readonly (string | undefined)[];
}

/** A part of the work on one type, for `yield*`. */
type Writing<Result> = Generator<Schema | void, Result, Schema>;

/** Only a type that holds itself at ever larger arguments comes near this. */
const MAX_DEFINITIONS = 1000;

const JSON_TYPES: Readonly<Record<PrimitiveType["name"], string>> = {
  int: "integer",
  float: "number",
  string: "string",
  bytes: "string",
  bool: "boolean",
  unit: "null",
};

export class SchemaWriter extends Conversion<Schema> {
  private readonly json: JsonBuilder;
  private readonly keys = new TypeKeys();
  private readonly definitions = new Map<
    string,
    { readonly name: string; readonly type: NamedType }
  >();
  private depth = 0;

  constructor(
    private readonly type: Type,
    private readonly records: RecordTypes,
    meter: Meter,
  ) {
    super(meter);
    this.json = new JsonBuilder(meter);
  }

  /** The pieces of the work, the last of which gives the schema as `Json`. */
  document(): Pieces<Compound> {
    const next = this.pieces();
    return () => {
      const schema = next();
      return schema && this.finish(schema);
    };
  }

  protected begin(): Schema {
    return this.enter(this.root());
  }

  /** The root is written out even if it is recursive, as providers want an object there. */
  private *root(): Level<Schema> {
    const root = yield this.enter(this.body(this.type));
    const definitions: JsonMember[] = [];
    for (const { name, type } of this.definitions.values()) {
      definitions.push([name, this.finish(yield this.enter(this.body(type)))]);
    }
    if (definitions.length === 0) return root;
    return { ...root, keywords: [...root.keywords, ["$defs", this.json.object(definitions)]] };
  }

  private use(declared: Type): Schema {
    const type = resolve(declared);
    const isOwn = type.kind === "named" && type.definition.span !== undefined;
    if (!isOwn || !isRecursive(type.definition)) return this.enter(this.body(type));
    return { keywords: [["$ref", this.json.scalar(`#/$defs/${this.definitionOf(type)}`)]] };
  }

  private definitionOf(type: NamedType): string {
    const key = this.keys.of([type]);
    const known = this.definitions.get(key);
    if (known) return known.name;
    if (this.definitions.size >= MAX_DEFINITIONS) {
      throw new Fault("ScriptError", `the schema of \`${type.definition.name}\` would never end`);
    }
    const plain = type.definition.name.replace(/\W/g, "_");
    const isTaken = [...this.definitions.values()].some(({ name }) => name === plain);
    const name = isTaken ? `${plain}-${this.definitions.size + 1}` : plain;
    this.definitions.set(key, { name, type });
    return name;
  }

  private *body(declared: Type): Level<Schema> {
    if (++this.depth > MAX_JSON_NESTING / 2) throw nestedTooDeeply();
    const type = resolve(declared);
    const { keywords, docs = [] } = yield* this.schemaOf(formOf(type));
    this.depth--;
    // Built-in types have no span, and their docs are for programmers.
    const doc = type.kind === "named" && type.definition.span ? type.definition.doc : undefined;
    return { keywords, docs: [doc, ...docs] };
  }

  private *schemaOf(form: Form): Writing<Schema> {
    const { json } = this;
    switch (form.kind) {
      case "any":
        return { keywords: [] };
      case "primitive":
        return this.typed(JSON_TYPES[form.name]);
      case "list":
        return this.typed("array", ["items", this.finish(yield this.use(form.element))]);
      case "map":
        return this.typed("object", [
          "additionalProperties",
          this.finish(yield this.use(form.element)),
        ]);
      case "tuple": {
        const items: Compound[] = [];
        for (const element of form.elements) items.push(this.finish(yield this.use(element)));
        const size = json.scalar(items.length);
        return this.typed(
          "array",
          ["prefixItems", json.array(items)],
          ["minItems", size],
          ["maxItems", size],
        );
      }
      case "option":
        return yield* this.option(form.element);
      case "record":
        return yield* this.object(this.records.view(form.type).members);
      case "enum": {
        const docs = form.constructors.map(({ name, doc }) => doc && `${name}: ${doc}`);
        return { ...this.oneOfNames(form.constructors), docs };
      }
      case "union": {
        const cases: Schema[] = [];
        for (const constructor of form.constructors)
          cases.push(yield* this.case(constructor, form.type));
        return cases.length === 1 ? cases[0]! : this.anyOf(cases);
      }
    }
  }

  private *option(element: Type): Writing<Schema> {
    if (formOf(element).kind === "any") return { keywords: [] };
    let value = element;
    const nulls = [this.typed("null")];
    // Each further way to be null is wrapped once more.
    for (let form = formOf(value); mayBeNull(value); form = formOf(value)) {
      if (form.kind === "any") return { keywords: [] };
      nulls.push(this.closedObject([[SOME_KEY, this.finish(nulls.at(-1)!)]], [SOME_KEY]));
      if (form.kind !== "option") return this.anyOf(nulls);
      if (nulls.length > MAX_JSON_NESTING) throw nestedTooDeeply();
      value = form.element;
    }
    return this.anyOf([yield this.use(value), ...nulls]);
  }

  private *case(constructor: Constructor, type: NamedType): Writing<Schema> {
    const tag: JsonMember = [TAG, this.finish(this.oneOfNames([constructor]))];
    return {
      ...(yield* this.object(membersOf(constructor, type), [tag])),
      docs: [constructor.doc],
    };
  }

  private *object(members: readonly Member[], fixed: readonly JsonMember[] = []): Writing<Schema> {
    const properties = [...fixed];
    const required = fixed.map(([key]) => key);
    for (const member of members) {
      const { key, type, doc, default: constant } = member;
      const { keywords, docs = [] } = yield this.use(type);
      const all = [...keywords];
      if (constant) {
        const fallback = new ToJson(
          constantValue(constant) as Value,
          type,
          this.records,
          this.meter,
        );
        all.push(["default", yield* asPausable(fallback.pieces())]);
      }
      if (isRequired(member)) required.push(key);
      properties.push([key, this.finish({ keywords: all, docs: [doc, ...docs] })]);
    }
    return this.closedObject(properties, required);
  }

  private closedObject(properties: readonly JsonMember[], required: readonly string[]): Schema {
    const { json } = this;
    return this.typed(
      "object",
      ["properties", json.object(properties)],
      ["required", this.strings(required)],
      ["additionalProperties", json.scalar(false)],
    );
  }

  private oneOfNames(constructors: readonly Constructor[]): Schema {
    return this.typed("string", ["enum", this.strings(constructors.map(({ name }) => name))]);
  }

  private anyOf(cases: readonly Schema[]): Schema {
    return { keywords: [["anyOf", this.json.array(cases.map((each) => this.finish(each)))]] };
  }

  private typed(type: string, ...keywords: JsonMember[]): Schema {
    return { keywords: [["type", this.json.scalar(type)], ...keywords] };
  }

  private strings(values: readonly string[]): Compound {
    return this.json.array(values.map((value) => this.json.scalar(value)));
  }

  private finish({ keywords, docs = [] }: Schema): Compound {
    const description = docs.filter(Boolean).join("\n");
    return this.json.object(
      description ? [["description", this.json.scalar(description)], ...keywords] : keywords,
    );
  }
}
