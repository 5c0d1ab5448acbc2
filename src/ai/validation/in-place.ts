/** The keywords that put the same value to other schemas: references, `allOf`, `if` and their like. */
import { failure, type Applicator, type Schema, type Visit } from "./evaluation.js";
import type { Keywords } from "./keywords.js";
import { union } from "./unions.js";

const FORBIDDEN = failure("must NOT be valid");

export function addInPlaceKeywords(keywords: Keywords): void {
  const { applicators } = keywords.schema;
  if (keywords.get("id") !== undefined) keywords.refuse("id", "is of draft 4: write `$id`");
  for (const keyword of ["$ref", "$dynamicRef", "$recursiveRef"]) addReference(keywords, keyword);

  const forbidden = keywords.subschema("not");
  if (forbidden) applicators.push(not(forbidden));
  for (const keyword of ["anyOf", "oneOf"] as const) {
    const branches = keywords.subschemas(keyword);
    if (branches) applicators.push(union(keyword, branches));
  }
  const parts = keywords.subschemas("allOf");
  if (parts) applicators.push(allOf(parts));
  const condition = keywords.subschema("if");
  if (condition) {
    applicators.push(choice(condition, keywords.subschema("then"), keywords.subschema("else")));
  }
}

function addReference(keywords: Keywords, keyword: string): void {
  const { source, schema, compilation } = keywords;
  const reference = keywords.text(keyword);
  if (reference === undefined) return;
  const found = compilation.document.resolve(reference, source);
  const target = compilation.schemaOf(found.target) ?? keywords.refuse(keyword, "is to no schema");
  if (keyword === "$ref") schema.target = target;
  const anchor = keyword === "$ref" ? undefined : found.dynamicAnchor;
  schema.applicators.push(anchor === undefined ? allOf([target]) : dynamic(anchor, target));
}

function dynamic(anchor: string, fallback: Schema): Applicator {
  return function* (visit) {
    return yield visit.also(outermost(anchor, visit) ?? fallback);
  };
}

function outermost(anchor: string, { scope, pace }: Visit): Schema | undefined {
  let found: Schema | undefined;
  for (let entered = scope; entered; entered = entered.outer, pace.steps++) {
    found = entered.anchors.get(anchor) ?? found;
  }
  return found;
}

function not(schema: Schema): Applicator {
  return function* (visit) {
    return (yield visit.ask(schema, visit.value)) ? undefined : FORBIDDEN;
  };
}

function allOf(parts: readonly Schema[]): Applicator {
  return function* (visit) {
    for (const part of parts) {
      const verdict = yield visit.also(part);
      if (verdict) return verdict;
    }
    return undefined;
  };
}

/** Even with neither outcome, a condition that holds has evaluated keys. */
function choice(condition: Schema, ifSo?: Schema, ifNot?: Schema): Applicator {
  return function* (visit) {
    const outcome = (yield visit.also(condition)) ? ifNot : ifSo;
    return outcome && (yield visit.also(outcome));
  };
}
