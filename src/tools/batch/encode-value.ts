import { expand, recordShape } from "../../language/check/type-structure.js";
import { STRING, type NamedType, type Type } from "../../language/check/types.js";
import { formOf, mayBeNull, membersOf, SOME_KEY, TAG } from "../../language/vm/data/mapping.js";
import type { Json } from "./row.js";

interface HostVariant {
  readonly tag: string;
  readonly values: readonly unknown[];
}

/**
 * A value of the embedding API in the form that `toJson` gives. What that has no form for is spelled
 * as docs/running/batches.md says. Outputs are stored, so this can never change.
 */
export function encodeValue(value: unknown, type: Type): Json {
  if (value === undefined || value === null) return null;
  if (typeof value === "number") return Number.isFinite(value) ? value : String(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  const form = formOf(type);
  switch (form.kind) {
    case "primitive":
    case "any":
      return value as Json;
    case "option": {
      if (!mayBeNull(form.element)) return encodeValue(value, form.element);
      const inner = isSomeOfNull(value) ? null : encodeValue(value, form.element);
      return isWrappedNull(inner) ? { [SOME_KEY]: inner } : inner;
    }
    case "list":
      return (value as unknown[]).map((item) => encodeValue(item, form.element));
    case "tuple":
      return encodeEach(value as unknown[], form.elements);
    case "map": {
      const types = (expand(type) as NamedType).arguments;
      const pairs = [...(value as Map<unknown, unknown>)].map((pair) => encodeEach(pair, types));
      return expand(types[0]!) === STRING ? Object.fromEntries(pairs as [string, Json][]) : pairs;
    }
    case "record": {
      const { fields } = recordShape(form.type);
      return Object.fromEntries(
        Object.entries(value).map(([name, member]: [string, Json]) => {
          const field = fields.get(name);
          return [name, field ? encodeValue(member, field) : member];
        }),
      );
    }
    case "enum":
      return (value as HostVariant).tag;
    case "union": {
      const { tag, values } = value as HostVariant;
      const constructor = form.constructors.find(({ name }) => name === tag)!;
      const members = membersOf(constructor, form.type).map(
        ({ key, type: field }, index) => [key, encodeValue(values[index], field)] as const,
      );
      return Object.fromEntries([[TAG, tag], ...members]);
    }
  }
}

function encodeEach(values: readonly unknown[], types: readonly Type[]): Json[] {
  return values.map((value, index) => encodeValue(value, types[index]!));
}

function isSomeOfNull(value: unknown): boolean {
  const { tag, values } = value as Partial<HostVariant>;
  return tag === "Some" && values?.length === 1 && (values[0] ?? null) === null;
}

function isWrappedNull(json: Json): boolean {
  if (typeof json !== "object" || json === null) return json === null;
  const [only, other] = Object.entries(json);
  return only?.[0] === SOME_KEY && other === undefined && isWrappedNull(only[1]);
}
