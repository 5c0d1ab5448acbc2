/** The keywords on arrays and objects. */
import type { JsonMembers, JsonTree } from "../../../data/json/tree.js";
import { stepsToScan, type Pace, type Pausable } from "../../../support/work.js";
import {
  areEqual,
  EVERY_KEY,
  hashOf,
  pausing,
  rejection,
  under,
  type Applicator,
  type Assertion,
  type Checking,
  type CompiledSchema,
  type Verdict,
  type Visit,
} from "./evaluation.js";
import { asString, convertItems, convertMembers, type Keywords } from "./keywords.js";
import type { SchemaPattern } from "./patterns.js";
import { addSizeLimits } from "./scalars.js";

const ENTRY_BYTES = 96;
const DUPLICATES = rejection("must NOT have duplicate items");

/** The schema of whatever other keywords leave. `false` has a message of its own. */
type Rest = CompiledSchema | false | undefined;

function restUnder(keywords: Keywords, keyword: string): Rest {
  return keywords.get(keyword) === false ? false : keywords.subschema(keyword);
}

function onArrays(check: (items: JsonTree[], visit: Visit) => Checking): Applicator {
  return (visit) => (Array.isArray(visit.value) ? check(visit.value, visit) : undefined);
}

function onObjects(check: (members: JsonMembers, visit: Visit) => Checking): Applicator {
  return (visit) => (visit.value instanceof Map ? check(visit.value, visit) : undefined);
}

export function addArrayKeywords(keywords: Keywords): void {
  const { applicators } = keywords.schema;
  const { draft } = keywords.compilation.document;
  addSizeLimits(keywords, "Items", "items", (value) =>
    Array.isArray(value) ? value.length : undefined,
  );
  // Before draft 2020, a tuple is a list under `items`.
  const isOldTuple = draft !== "2020" && Array.isArray(keywords.get("items"));
  const prefix = keywords.subschemas(isOldTuple ? "items" : "prefixItems");
  const rest = restUnder(keywords, isOldTuple ? "additionalItems" : "items");
  if (prefix || rest !== undefined) {
    applicators.push(onArrays((items, visit) => itemsFit(items, visit, prefix ?? [], rest)));
  }

  const wanted = keywords.subschema("contains");
  if (wanted) {
    const least = keywords.count("minContains") ?? 1;
    const most = keywords.count("maxContains") ?? Infinity;
    applicators.push(contains(wanted, least, most, draft !== "2019"));
  }
  if (keywords.flag("uniqueItems")) applicators.push(onArrays(areUnique));
}

function* itemsFit(
  items: JsonTree[],
  visit: Visit,
  prefix: readonly CompiledSchema[],
  rest: Rest,
): Checking {
  for (let index = 0; index < items.length; index++) {
    const schema = prefix[index] ?? rest;
    if (schema === undefined) break;
    if (schema === false) return rejection(`must NOT have more than ${index} items`);
    const question = visit.ask(schema, items[index]!);
    const verdict = visit.isSettled(question) ? undefined : yield question;
    if (verdict) return under(index, verdict);
    if (rest === undefined) visit.noteEvaluated(index);
  }
  if (rest !== undefined) visit.noteEvaluated(EVERY_KEY);
  return undefined;
}

function contains(
  wanted: CompiledSchema,
  least: number,
  most: number,
  evaluates: boolean,
): Applicator {
  const limit = most === Infinity ? "" : ` and no more than ${most}`;
  const verdict = rejection(`must contain at least ${least}${limit} valid item(s)`);
  return onArrays(function* (items, visit) {
    const needsAll = most < Infinity || visit.evaluated !== undefined;
    let count = 0;
    for (let index = 0; index < items.length && (needsAll || count < least); index++) {
      if (yield visit.ask(wanted, items[index]!)) continue;
      count++;
      if (evaluates) visit.noteEvaluated(index);
    }
    return count >= least && count <= most ? undefined : verdict;
  });
}

function* areUnique(items: readonly JsonTree[], { work, pace }: Visit): Checking {
  work.hold(ENTRY_BYTES * items.length);
  const isRepeated = yield* pausing(holdsRepeat(items, pace));
  work.release(ENTRY_BYTES * items.length);
  return isRepeated ? DUPLICATES : undefined;
}

function* holdsRepeat(items: readonly JsonTree[], pace: Pace): Pausable<boolean> {
  const seen = new Map<number, JsonTree>();
  for (const item of items) {
    let slot = yield* hashOf(item, pace);
    for (; seen.has(slot); slot++) if (yield* areEqual(seen.get(slot)!, item, pace)) return true;
    seen.set(slot, item);
  }
  return false;
}

export function* addObjectKeywords(keywords: Keywords): Pausable {
  const { schema, compilation } = keywords;
  addSizeLimits(keywords, "Properties", "properties", (value) =>
    value instanceof Map ? value.size : undefined,
  );
  const required = keywords.read("required", "a list of strings", (keys) =>
    convertItems(keys, asString),
  );
  if (required?.length) schema.assertions.push(hasKeys(required));
  const names = keywords.subschema("propertyNames");
  if (names) schema.applicators.push(namesFit(names));
  for (const keyword of ["dependencies", "dependentRequired", "dependentSchemas"]) {
    addDependencies(keywords, keyword);
  }

  const listed = keywords.namedSubschemas("properties");
  schema.properties = listed;
  const patterned: [SchemaPattern, CompiledSchema][] = [];
  for (const [source, member] of keywords.namedSubschemas("patternProperties") ?? []) {
    patterned.push([keywords.pattern(source), member]);
    if (compilation.pace.isDue()) yield;
  }
  const rest = restUnder(keywords, "additionalProperties");
  if (rest !== undefined || patterned.length > 0) {
    schema.applicators.push(
      onObjects((members, visit) => unlistedMembersFit(members, visit, listed, patterned, rest)),
    );
  }
  if (listed) {
    schema.applicators.push(
      onObjects((members, visit) => listedMembersFit(members, visit, listed)),
    );
  }
}

function hasKeys(keys: readonly string[]): Assertion {
  return (value, pace) => {
    if (!(value instanceof Map)) return undefined;
    pace.steps += keys.length;
    const missing = keys.find((key) => !value.has(key));
    return missing === undefined
      ? undefined
      : rejection(`must have required property '${missing}'`);
  };
}

function namesFit(names: CompiledSchema): Applicator {
  return onObjects(function* (members, visit) {
    for (const key of members.keys()) {
      const verdict = yield visit.ask(names, key);
      if (!verdict) continue;
      return under(key, [{ message: `has a name that ${verdict[0]!.message}` }]);
    }
    return undefined;
  });
}

function addDependencies(keywords: Keywords, keyword: string): void {
  const read = (needs: JsonTree): CompiledSchema | string[] | undefined =>
    (keyword === "dependentSchemas" ? undefined : convertItems(needs, asString)) ??
    (keyword === "dependentRequired" ? undefined : keywords.compilation.schemaOf(needs));
  const dependencies = keywords.read(keyword, "an object of what each key needs", (value) =>
    convertMembers(value, read),
  );
  if (dependencies) keywords.schema.applicators.push(dependenciesHold(dependencies));
}

function dependenciesHold(
  dependencies: ReadonlyMap<string, CompiledSchema | string[]>,
): Applicator {
  return onObjects(function* (members, visit) {
    visit.pace.steps += dependencies.size;
    for (const [key, needs] of dependencies) {
      if (!members.has(key)) continue;
      if (Array.isArray(needs)) {
        visit.pace.steps += needs.length;
        const missing = needs.find((other) => !members.has(other));
        if (missing === undefined) continue;
        return rejection(`must have property ${missing} when property ${key} is present`);
      }
      const verdict = yield visit.also(needs);
      if (verdict) return verdict;
    }
    return undefined;
  });
}

function* listedMembersFit(
  members: JsonMembers,
  visit: Visit,
  properties: ReadonlyMap<string, CompiledSchema>,
): Checking {
  visit.pace.steps += properties.size;
  for (const [key, schema] of properties) {
    const member = members.get(key);
    if (member === undefined) continue;
    const question = visit.ask(schema, member);
    const verdict = visit.isSettled(question) ? undefined : yield question;
    if (verdict) return under(key, verdict);
    visit.noteEvaluated(key);
  }
  return undefined;
}

function* unlistedMembersFit(
  members: JsonMembers,
  visit: Visit,
  listed: ReadonlyMap<string, CompiledSchema> | undefined,
  patterned: readonly (readonly [SchemaPattern, CompiledSchema])[],
  rest: Rest,
): Checking {
  const { work, pace } = visit;
  for (const [key, member] of members) {
    pace.steps++;
    let isClaimed = listed?.has(key) ?? false;
    for (const [pattern, schema] of patterned) {
      if (!(yield* pausing(pattern.test(key, work, pace)))) continue;
      isClaimed = true;
      const verdict = yield visit.ask(schema, member);
      if (verdict) return under(key, verdict);
      visit.noteEvaluated(key);
    }
    if (isClaimed || rest === undefined) continue;
    if (rest === false) return surplus("additional properties", key, visit);
    const verdict = yield visit.ask(rest, member);
    if (verdict) return under(key, verdict);
  }
  if (rest !== undefined) visit.noteEvaluated(EVERY_KEY);
  return undefined;
}

/** These come last, as they are about what the other keywords have left. */
export function addUnevaluated(keywords: Keywords): void {
  const { schema } = keywords;
  const items = restUnder(keywords, "unevaluatedItems");
  if (items !== undefined) schema.applicators.push(onArrays(unevaluatedFit(items, "items")));
  const members = restUnder(keywords, "unevaluatedProperties");
  if (members !== undefined) {
    schema.applicators.push(onObjects(unevaluatedFit(members, "properties")));
  }
  schema.needsEvaluated = items !== undefined || members !== undefined;
}

function unevaluatedFit(
  rest: CompiledSchema | false,
  units: string,
): (container: JsonTree[] | JsonMembers, visit: Visit) => Checking {
  return function* (container, visit) {
    const evaluated = yield* pausing(evaluatedIn(visit));
    if (evaluated.has(EVERY_KEY)) return undefined;
    for (const [key, member] of container.entries()) {
      if (evaluated.has(key)) continue;
      if (rest === false) return surplus(`unevaluated ${units}`, key, visit);
      const verdict = yield visit.ask(rest, member);
      if (verdict) return under(key, verdict);
    }
    visit.noteEvaluated(EVERY_KEY);
    return undefined;
  };
}

function* evaluatedIn({ evaluated = [], firstEvaluated, pace }: Visit): Pausable<Set<unknown>> {
  const keys = new Set<unknown>();
  for (let index = firstEvaluated; index < evaluated.length; index++) {
    keys.add(evaluated[index]);
    if (pace.isDue()) yield;
  }
  return keys;
}

function surplus(what: string, key: string | number, { pace }: Visit): Verdict {
  const shown = JSON.stringify(key);
  pace.steps += stepsToScan(shown.length);
  return rejection(`must NOT have ${what} (${shown})`);
}
