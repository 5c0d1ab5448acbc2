/** What each vendor's constrained decoding takes, as data. */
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

export type Measure =
  | "properties"
  | "optional properties"
  | "unions"
  | "levels of nesting"
  | "enum values"
  | "characters in names and enum values"
  | "characters in an enum of over 250 values";

const COMMON = [
  ...["type", "title", "description", "enum", "anyOf", "$ref", "$defs"],
  ...["properties", "required", "additionalProperties", "items"],
];
const FORMATS: readonly unknown[] = [
  ...["date-time", "time", "date", "duration", "email", "hostname", "ipv4", "ipv6", "uuid"],
];
const BOUNDS = ["minimum", "maximum", "minItems", "maxItems"];
const FINER_BOUNDS = [
  "exclusiveMinimum",
  "exclusiveMaximum",
  "multipleOf",
  "minLength",
  "maxLength",
];
/** Lookaround and back-references, which a grammar cannot express. */
const IRREGULAR_PATTERN = /\(\?<?[=!]|\\[1-9k]/;

export const OPENAI: Subset = {
  vendor: "OpenAI",
  structure: new Set([...COMMON, "const", "$schema"]),
  takesConstraint(keyword, value) {
    if (keyword === "format") return FORMATS.includes(value);
    if (keyword === "pattern") return typeof value === "string" && !IRREGULAR_PATTERN.test(value);
    return BOUNDS.includes(keyword) || FINER_BOUNDS.includes(keyword);
  },
  literalTypes: ["string", "number", "boolean", "null"],
  needsObjectRoot: true,
  isClosed: true,
  hasOptionalKeys: false,
  describesRefs: false,
  recursion: "any",
  limits: {
    properties: 5_000,
    "levels of nesting": 10,
    "enum values": 1_000,
    "characters in names and enum values": 120_000,
    "characters in an enum of over 250 values": 15_000,
  },
};

export const ANTHROPIC: Subset = {
  vendor: "Anthropic",
  structure: new Set([...COMMON, "const"]),
  takesConstraint(keyword, value) {
    if (keyword === "format") return FORMATS.includes(value) || value === "uri";
    return keyword === "minItems" && (value === 0 || value === 1);
  },
  literalTypes: ["string", "number", "boolean", "null"],
  needsObjectRoot: true,
  isClosed: true,
  hasOptionalKeys: true,
  describesRefs: true,
  recursion: "none",
  limits: { "optional properties": 24, unions: 16 },
};

export const GEMINI: Subset = {
  vendor: "Gemini",
  structure: new Set([...COMMON, "oneOf", "prefixItems", "propertyOrdering"]),
  takesConstraint: (keyword) => keyword === "format" || BOUNDS.includes(keyword),
  literalTypes: ["string", "number"],
  needsObjectRoot: false,
  isClosed: false,
  hasOptionalKeys: true,
  describesRefs: false,
  recursion: "through optional keys",
  limits: {},
};

export function literalTypeOf(value: unknown): string {
  return value === null ? "null" : typeof value;
}
