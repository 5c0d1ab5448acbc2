/** The keywords that put the same value to other schemas: references, `allOf`, `if` and their like. */
import { JsonNumber } from "../../../data/json/tree.js";
import { stepsToScan, type Pace } from "../../../support/work.js";
import {
  identityOf,
  isScalar,
  lengthOf,
  rejection,
  under,
  type Applicator,
  type Checking,
  type CompiledSchema,
  type Scalar,
  type SchemaProblem,
  type Verdict,
  type Visit,
} from "./evaluation.js";
import type { Keywords } from "./keywords.js";

const FORBIDDEN = rejection("must NOT be valid");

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

function dynamic(anchor: string, fallback: CompiledSchema): Applicator {
  return function* (visit) {
    return yield visit.also(outermost(anchor, visit) ?? fallback);
  };
}

function outermost(anchor: string, { scope, pace }: Visit): CompiledSchema | undefined {
  let found: CompiledSchema | undefined;
  for (let entered = scope; entered; entered = entered.outer, pace.steps++) {
    found = entered.anchors.get(anchor) ?? found;
  }
  return found;
}

function not(schema: CompiledSchema): Applicator {
  return function* (visit) {
    return (yield visit.ask(schema, visit.value)) ? undefined : FORBIDDEN;
  };
}

function allOf(parts: readonly CompiledSchema[]): Applicator {
  return function* (visit) {
    for (const part of parts) {
      const verdict = yield visit.also(part);
      if (verdict) return verdict;
    }
    return undefined;
  };
}

/** Even with neither outcome, a condition that holds has evaluated keys. */
function choice(
  condition: CompiledSchema,
  ifSo?: CompiledSchema,
  ifNot?: CompiledSchema,
): Applicator {
  return function* (visit) {
    const outcome = (yield visit.also(condition)) ? ifNot : ifSo;
    return outcome && (yield visit.also(outcome));
  };
}

// `anyOf` and `oneOf`. A value means at most one branch, and a model that is told why each of them
// fails mends the wrong thing. So this gives the problems of the branch that was meant.

const MAX_PROBLEMS_KEPT = 10;
const MAX_TAG_LENGTH = 200;
const MESSAGES = {
  anyOf: "must match a schema in anyOf",
  oneOf: "must match exactly one schema in oneOf",
};

/** A key to which each branch gives a constant of its own. */
interface Tag {
  readonly key: string;
  readonly branches: ReadonlyMap<string, CompiledSchema>;
  readonly unknown: Verdict;
}

function union(keyword: "anyOf" | "oneOf", branches: readonly CompiledSchema[]): Applicator {
  // The branches are compiled after the union, so this waits for its first use.
  let known: { tag?: Tag } | undefined;
  return function* (visit) {
    const { value, pace } = visit;
    const { tag } = (known ??= { tag: tagOf(branches, pace) });
    if (!tag || !(value instanceof Map)) return yield* tryEach(keyword, branches, visit);
    const given = value.get(tag.key);
    if (given === undefined) return (yield* tryEach(keyword, branches, visit)) && tag.unknown;
    if (!isScalar(given)) return tag.unknown;
    // No other branch can fit. Trying them would take time exponential in a tree's depth.
    pace.steps += stepsToScan(lengthOf(given));
    const meant = tag.branches.get(identityOf(given));
    return meant ? yield visit.also(meant) : tag.unknown;
  };
}

function* tryEach(
  keyword: "anyOf" | "oneOf",
  branches: readonly CompiledSchema[],
  visit: Visit,
): Checking {
  const otherTypes = new Set<string>();
  const problems: SchemaProblem[] = [];
  let ofRightType = 0;
  let fitting = 0;
  for (const branch of branches) {
    const verdict = yield visit.also(branch);
    if (!verdict) {
      fitting++;
      if (keyword === "oneOf" && fitting > 1) return rejection(MESSAGES.oneOf);
      if (keyword === "anyOf" && !visit.evaluated) break;
    } else if (verdict[0]!.types) {
      for (const type of verdict[0]!.types) otherTypes.add(type);
    } else {
      ofRightType++;
      if (problems.length < MAX_PROBLEMS_KEPT) problems.push(...verdict);
    }
  }
  if (fitting > 0) return undefined;
  if (ofRightType === 0) return rejection(`must be ${[...otherTypes].join(" or ")}`);
  if (ofRightType === 1) return problems;
  return [...problems.slice(0, MAX_PROBLEMS_KEPT), { message: MESSAGES[keyword] }];
}

function tagOf(branches: readonly CompiledSchema[], pace: Pace): Tag | undefined {
  if (branches.length < 2) return undefined;
  for (const key of propertiesOf(branches[0]!)?.keys() ?? []) {
    const tagged = new Map<string, CompiledSchema>();
    const constants: Scalar[] = [];
    for (const branch of branches) {
      const constant = propertiesOf(branch)?.get(key)?.constant;
      pace.steps++;
      if (constant === undefined || lengthOf(constant) > MAX_TAG_LENGTH) break;
      if (tagged.has(identityOf(constant))) break;
      tagged.set(identityOf(constant), branch);
      constants.push(constant);
    }
    if (tagged.size < branches.length) continue;
    const message = `must be one of ${constants.map(show).join(", ")}`;
    return { key, branches: tagged, unknown: under(key, [{ message }]) };
  }
  return undefined;
}

function propertiesOf({ properties, target }: CompiledSchema): CompiledSchema["properties"] {
  return properties ?? target?.properties;
}

function show(constant: Scalar): string {
  return constant instanceof JsonNumber ? constant.text : JSON.stringify(constant);
}
