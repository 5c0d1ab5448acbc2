import { JsonNumber, type JsonMembers, type JsonTree } from "../../../data/json/tree.js";
import type { Pace, Work } from "../../../support/work.js";
import type { Document, Draft } from "./document.js";
import type { CompiledSchema } from "./evaluation.js";
import type { Patterns, SchemaPattern } from "./patterns.js";

/** What the parts of one schema share while it is compiled. */
export interface SchemaCompilation {
  readonly work: Work;
  readonly pace: Pace;
  readonly document: Document;
  readonly patterns: Patterns;
  /** Nothing for a value that is no schema. The keywords of the result may be yet to come. */
  schemaOf(source: JsonTree): CompiledSchema | undefined;
}

/** Under these drafts, these are unknown keywords, and say nothing. */
const NOT_IN: Readonly<Record<Draft, readonly string[]>> = {
  "07": [
    ...["$dynamicRef", "$recursiveRef", "dependentRequired", "dependentSchemas", "prefixItems"],
    ...["minContains", "maxContains", "unevaluatedItems", "unevaluatedProperties"],
  ],
  "2019": ["prefixItems"],
  "2020": [],
  any: [],
};

/**
 * Reads the keywords of one schema object, for what is added to `schema`. A reader gives nothing
 * for a keyword that is absent, and throws a `SyntaxError` for one of the wrong form.
 */
export class Keywords {
  constructor(
    readonly source: JsonMembers,
    readonly schema: CompiledSchema,
    readonly compilation: SchemaCompilation,
  ) {}

  get(keyword: string): JsonTree | undefined {
    const value = this.source.get(keyword);
    if (value === undefined) return undefined;
    return NOT_IN[this.compilation.document.draft].includes(keyword) ? undefined : value;
  }

  /** `convert` gives nothing for a value that is not `expected`. */
  read<Result>(
    keyword: string,
    expected: string,
    convert: (value: JsonTree) => Result | undefined,
  ): Result | undefined {
    const value = this.get(keyword);
    if (value === undefined) return undefined;
    return convert(value) ?? this.refuse(keyword, `must be ${expected}`);
  }

  refuse(keyword: string, problem: string): never {
    throw new SyntaxError(`${this.compilation.document.pathTo(this.source, keyword)} ${problem}`);
  }

  text(keyword: string): string | undefined {
    return this.read(keyword, "a string", asString);
  }

  flag(keyword: string): boolean | undefined {
    const asFlag = (value: JsonTree): boolean | undefined =>
      typeof value === "boolean" ? value : undefined;
    return this.read(keyword, "true or false", asFlag);
  }

  number(keyword: string): JsonNumber | undefined {
    return this.read(keyword, "a number", (value) =>
      value instanceof JsonNumber ? value : undefined,
    );
  }

  count(keyword: string): number | undefined {
    return this.read(keyword, "a whole number, 0 or more", (value) => {
      const count = value instanceof JsonNumber ? Number(value.text) : NaN;
      return Number.isInteger(count) && count >= 0 ? count : undefined;
    });
  }

  subschema(keyword: string): CompiledSchema | undefined {
    return this.read(keyword, "a schema", (value) => this.compilation.schemaOf(value));
  }

  subschemas(keyword: string): CompiledSchema[] | undefined {
    return this.read(keyword, "a list of one or more schemas", (value) => {
      const schemas = convertItems(value, (item) => this.compilation.schemaOf(item));
      return schemas?.length ? schemas : undefined;
    });
  }

  namedSubschemas(keyword: string): Map<string, CompiledSchema> | undefined {
    return this.read(keyword, "an object of schemas", (value) =>
      convertMembers(value, (member) => this.compilation.schemaOf(member)),
    );
  }

  pattern(source: string): SchemaPattern {
    const { patterns, work, pace } = this.compilation;
    return patterns.compile(source, work, pace);
  }
}

export function asString(value: JsonTree): string | undefined {
  return typeof value === "string" ? value : undefined;
}

/** Nothing unless it is a list, and every item converts. */
export function convertItems<Item>(
  value: JsonTree,
  convert: (item: JsonTree) => Item | undefined,
): Item[] | undefined {
  const items = Array.isArray(value) ? value.map(convert) : undefined;
  return items?.every((item) => item !== undefined) ? items : undefined;
}

/** Nothing unless it is an object, and every member converts. */
export function convertMembers<Member>(
  value: JsonTree,
  convert: (member: JsonTree) => Member | undefined,
): Map<string, Member> | undefined {
  if (!(value instanceof Map)) return undefined;
  const members = new Map<string, Member>();
  for (const [key, member] of value) {
    const converted = convert(member);
    if (converted === undefined) return undefined;
    members.set(key, converted);
  }
  return members;
}
