/** The JSON Schema (draft 2020-12) of a type. Only a recursive type goes under `$defs`. */
import { isRecursive, resolve } from "../../check/type-structure.js";
import type { Constructor, NamedType, PrimitiveType, RecordType, Type } from "../../check/types.js";
import { Fault } from "../../support/fault.js";
import { MAX_JSON_NESTING } from "../../support/limits.js";
import { TypeKeys } from "../compile/type-keys.js";
import { constantValue } from "../constant.js";
import { JsonBuilder, type JsonMember } from "../json/builder.js";
import { nestedTooDeeply } from "../json/values.js";
import type { Meter } from "../meter.js";
import type { RecordTypes } from "../record-types.js";
import type { Compound, Value } from "../values.js";
import { formOf, mayBeNull, membersOf, SOME_KEY, TAG, type Form, type Member } from "./mapping.js";
import { toJson } from "./write.js";

/** A schema's keywords, but for its description, to which whatever holds it may add. */
interface Schema {
  readonly keywords: readonly JsonMember[];
  readonly docs?: readonly (string | undefined)[];
}

interface Property extends Member {
  readonly fallback?: Compound;
}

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

export class SchemaWriter {
  private readonly json: JsonBuilder;
  private readonly keys = new TypeKeys();
  private readonly definitions = new Map<
    string,
    { readonly name: string; readonly type: NamedType }
  >();
  private depth = 0;

  constructor(
    private readonly records: RecordTypes,
    private readonly meter: Meter,
  ) {
    this.json = new JsonBuilder(meter);
  }

  /** The root is written out even if it is recursive, as providers want an object there. */
  document(type: Type): Compound {
    const root = this.body(type);
    const definitions: JsonMember[] = [];
    for (const definition of this.definitions.values()) {
      definitions.push([definition.name, this.finish(this.body(definition.type))]);
    }
    if (definitions.length === 0) return this.finish(root);
    return this.finish({
      ...root,
      keywords: [...root.keywords, ["$defs", this.json.object(definitions)]],
    });
  }

  private use(declared: Type): Schema {
    const type = resolve(declared);
    const isOwn = type.kind === "named" && type.definition.span !== undefined;
    if (!isOwn || !isRecursive(type.definition)) return this.body(type);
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

  private body(declared: Type): Schema {
    if (++this.depth > MAX_JSON_NESTING / 2) throw nestedTooDeeply();
    const type = resolve(declared);
    const { keywords, docs = [] } = this.schemaOf(formOf(type));
    this.depth--;
    // Built-in types have no span, and their docs are for programmers.
    const doc = type.kind === "named" && type.definition.span ? type.definition.doc : undefined;
    return { keywords, docs: [doc, ...docs] };
  }

  private schemaOf(form: Form): Schema {
    const { json } = this;
    switch (form.kind) {
      case "any":
        return { keywords: [] };
      case "primitive":
        return this.typed(JSON_TYPES[form.name]);
      case "list":
        return this.typed("array", ["items", this.finish(this.use(form.element))]);
      case "map":
        return this.typed("object", ["additionalProperties", this.finish(this.use(form.element))]);
      case "tuple": {
        const items = form.elements.map((element) => this.finish(this.use(element)));
        const size = json.scalar(items.length);
        return this.typed(
          "array",
          ["prefixItems", json.array(items)],
          ["minItems", size],
          ["maxItems", size],
        );
      }
      case "option":
        return this.option(form.element);
      case "record":
        return this.object(this.propertiesOf(form.type));
      case "enum": {
        const docs = form.constructors.map(({ name, doc }) => doc && `${name}: ${doc}`);
        return { ...this.oneOfNames(form.constructors), docs };
      }
      case "union": {
        const cases = form.constructors.map((constructor) => this.case(constructor, form.type));
        return cases.length === 1 ? cases[0]! : this.anyOf(cases);
      }
    }
  }

  private option(element: Type): Schema {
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
    return this.anyOf([this.use(value), ...nulls]);
  }

  private propertiesOf(type: RecordType): Property[] {
    const { fields, declared } = this.records.view(type);
    return [...fields].map(([key, field]) => {
      const { doc, default: constant } = declared.get(key) ?? {};
      const fallback =
        constant && toJson(constantValue(constant) as Value, field, this.records, this.meter);
      return { key, type: field, doc, fallback };
    });
  }

  private case(constructor: Constructor, type: NamedType): Schema {
    const tag: JsonMember = [TAG, this.finish(this.oneOfNames([constructor]))];
    return { ...this.object(membersOf(constructor, type), [tag]), docs: [constructor.doc] };
  }

  private object(properties: readonly Property[], fixed: readonly JsonMember[] = []): Schema {
    const members = properties.map(({ key, type, doc, fallback }): JsonMember => {
      const { keywords, docs = [] } = this.use(type);
      const all: readonly JsonMember[] = fallback ? [...keywords, ["default", fallback]] : keywords;
      return [key, this.finish({ keywords: all, docs: [doc, ...docs] })];
    });
    const required = properties.filter(
      ({ type, fallback }) => !fallback && formOf(type).kind !== "option",
    );
    return this.closedObject(
      [...fixed, ...members],
      [...fixed.map(([key]) => key), ...required.map(({ key }) => key)],
    );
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
