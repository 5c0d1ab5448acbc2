/**
 * `anyOf` and `oneOf`. A value means at most one branch, and a model that is told why each of them
 * fails mends the wrong thing. So this gives the problems of the branch that was meant.
 */
import { stepsToScan, type Pace } from "../../support/pace.js";
import { JsonNumber } from "../tolerant-json/tree.js";
import { failure, under } from "./evaluation.js";
import type { Applicator, Checking, Problem, Schema, Verdict, Visit } from "./evaluation.js";
import { identityOf, isScalar, lengthOf, type Scalar } from "./values.js";

const MAX_PROBLEMS_KEPT = 10;
const MAX_TAG_LENGTH = 200;
const MESSAGES = {
  anyOf: "must match a schema in anyOf",
  oneOf: "must match exactly one schema in oneOf",
};

/** A key to which each branch gives a constant of its own. */
interface Tag {
  readonly key: string;
  readonly branches: ReadonlyMap<string, Schema>;
  readonly unknown: Verdict;
}

export function union(keyword: "anyOf" | "oneOf", branches: readonly Schema[]): Applicator {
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

function* tryEach(keyword: "anyOf" | "oneOf", branches: readonly Schema[], visit: Visit): Checking {
  const otherTypes = new Set<string>();
  const problems: Problem[] = [];
  let ofRightType = 0;
  let fitting = 0;
  for (const branch of branches) {
    const verdict = yield visit.also(branch);
    if (!verdict) {
      fitting++;
      if (keyword === "oneOf" && fitting > 1) return failure(MESSAGES.oneOf);
      if (keyword === "anyOf" && !visit.evaluated) break;
    } else if (verdict[0]!.types) {
      for (const type of verdict[0]!.types) otherTypes.add(type);
    } else {
      ofRightType++;
      if (problems.length < MAX_PROBLEMS_KEPT) problems.push(...verdict);
    }
  }
  if (fitting > 0) return undefined;
  if (ofRightType === 0) return failure(`must be ${[...otherTypes].join(" or ")}`);
  if (ofRightType === 1) return problems;
  return [...problems.slice(0, MAX_PROBLEMS_KEPT), { message: MESSAGES[keyword] }];
}

function tagOf(branches: readonly Schema[], pace: Pace): Tag | undefined {
  if (branches.length < 2) return undefined;
  for (const key of propertiesOf(branches[0]!)?.keys() ?? []) {
    const tagged = new Map<string, Schema>();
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

function propertiesOf({ properties, target }: Schema): Schema["properties"] {
  return properties ?? target?.properties;
}

function show(constant: Scalar): string {
  return constant instanceof JsonNumber ? constant.text : JSON.stringify(constant);
}
