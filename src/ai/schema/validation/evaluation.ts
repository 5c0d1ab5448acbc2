/**
 * Checks a value against a compiled schema, and stops at the first keyword that fails. A keyword
 * that needs a subschema's verdict yields the question, so that schemas nest on the heap and not on
 * the stack, and the work can pause at any one of them.
 */
import { isContainer, JsonNumber } from "../../../data/json/tree.js";
import type { JsonMembers, JsonTree } from "../../../data/json/tree.js";
import { jsonPath } from "../../../support/words.js";
import { stepsToScan, type Pace, type Pausable, type Work } from "../../../support/work.js";

export class CompiledSchema {
  /** The keywords that look at the value alone. */
  readonly assertions: Assertion[] = [];
  /** Those that need subschemas, or may take long. */
  readonly applicators: Applicator[] = [];
  /** Whether it has `unevaluatedItems` or `unevaluatedProperties`. */
  needsEvaluated = false;
  /** These three are for telling the branches of a union apart. */
  constant: Scalar | undefined;
  properties: ReadonlyMap<string, CompiledSchema> | undefined;
  target: CompiledSchema | undefined;

  /** `dynamicAnchors` are those of the resource that it is part of. */
  constructor(readonly dynamicAnchors: ReadonlyMap<string, CompiledSchema>) {}
}

export type Assertion = (value: JsonTree, pace: Pace) => Verdict;
/** Gives nothing for a value that it doesn't apply to. */
export type Applicator = (visit: Visit) => Checking | undefined;

/** Nothing if the value fits. Only a union gives several problems. */
export type Verdict = readonly SchemaProblem[] | undefined;
export type Checking<Result = Verdict> = Generator<Question, Result, Verdict>;
/** Where the verdict was at hand, it stands for the question. */
type Question = Checking | Verdict | typeof PAUSE;

export interface SchemaProblem {
  readonly message: string;
  readonly path?: Path;
  /** If it is the value's type that is wrong: those that would do. */
  readonly types?: readonly string[];
}

type Key = string | number;
type Path = { readonly step: Key; readonly rest?: Path };
type Scope = { readonly anchors: ReadonlyMap<string, CompiledSchema>; readonly outer?: Scope };

/** The value could not be judged. The message says why. */
export class Unjudged extends Error {}

/** Stands for every key or index of a value. */
export const EVERY_KEY = -1;

const PAUSE = Symbol("pause");
const MAX_DEPTH = 20_000;
const MAX_PROBLEMS_SHOWN = 5;
const FRAME_BYTES = 700;
const KEY_BYTES = 48;

/** One value under one schema. */
export class Visit {
  /** Where this schema's part of `evaluated` begins. */
  readonly firstEvaluated: number;

  constructor(
    readonly value: JsonTree,
    readonly work: Work,
    readonly pace: Pace,
    /** The resources that were entered on the way here, the last one first. */
    readonly scope?: Scope,
    /** The keys or indexes that keywords have dealt with, if any schema here needs to know. */
    readonly evaluated?: Key[],
  ) {
    this.firstEvaluated = evaluated?.length ?? 0;
  }

  /** The question to yield for another schema of the same value. */
  also(schema: CompiledSchema): Question {
    return this.ask(schema, this.value, this.evaluated);
  }

  /** The question to yield for a schema whose evaluated keys don't count here. */
  ask(schema: CompiledSchema, value: JsonTree, evaluated?: Key[]): Question {
    const { assertions, applicators, dynamicAnchors: anchors } = schema;
    const scanning = isScalar(value) ? stepsToScan(lengthOf(value)) : 0;
    this.pace.steps += 1 + scanning * assertions.length;
    for (const assertion of assertions) {
      const verdict = assertion(value, this.pace);
      if (verdict) return verdict;
    }
    if (applicators.length === 0) return undefined;
    const isSameScope = anchors.size === 0 || anchors === this.scope?.anchors;
    const scope = isSameScope ? this.scope : { anchors, outer: this.scope };
    const keys = evaluated ?? (schema.needsEvaluated ? [] : undefined);
    return new Visit(value, this.work, this.pace, scope, keys).apply(applicators);
  }

  /** Whether the value is known to fit, and it is too soon for a pause. Yielding takes far longer. */
  isSettled(question: Question): boolean {
    return question === undefined && this.pace.hasTime;
  }

  noteEvaluated(key: Key): void {
    if (!this.evaluated) return;
    this.work.hold(KEY_BYTES);
    this.evaluated.push(key);
  }

  private *apply(applicators: readonly Applicator[]): Checking {
    this.pace.steps += applicators.length;
    for (const applicator of applicators) {
      const checking = applicator(this);
      const verdict = checking && (yield* checking);
      if (!verdict) continue;
      if (this.evaluated) this.evaluated.length = this.firstEvaluated;
      return verdict;
    }
    return undefined;
  }
}

/** Throws `Unjudged`, as when `pace` passes `maxSteps`. */
export function* evaluate(
  root: Visit,
  schema: CompiledSchema,
  maxSteps: number,
): Pausable<Verdict> {
  const { work, pace } = root;
  const open: Checking[] = [];
  let deepest = 0;
  let latest: Question = root.also(schema);
  for (;;) {
    if (pace.steps > maxSteps) throw new Unjudged("it passes the limit on the work of checking");
    if (latest === PAUSE || pace.isDue(0)) yield;
    let verdict: Verdict;
    if (latest === undefined || isFailure(latest)) {
      verdict = latest;
      if (open.length === 0) return verdict;
    } else if (latest !== PAUSE && open.push(latest) > deepest) {
      if (++deepest > MAX_DEPTH)
        throw new Unjudged("its parts or references nest beyond the limit");
      work.hold(FRAME_BYTES);
    }
    const next: IteratorResult<Question, Verdict> = open.at(-1)!.next(verdict);
    if (next.done) open.pop();
    latest = next.value;
  }
}

/** Runs a task within a keyword. */
export function* pausing<Result>(task: Pausable<Result>): Checking<Result> {
  for (let next = task.next(); ; next = task.next()) {
    if (next.done) return next.value;
    yield PAUSE;
  }
}

export function rejection(message: string): Verdict {
  return [{ message }];
}

/** The verdict on a member or an item, as that on its container. */
export function under(step: Key, problems: readonly SchemaProblem[]): Verdict {
  return problems.map(({ message, path }) => ({ message, path: { step, rest: path } }));
}

export function describeProblems(problems: readonly SchemaProblem[]): string {
  const lines = problems.map(({ message, path }) => {
    const steps: Key[] = [];
    for (let at = path; at; at = at.rest) steps.push(at.step);
    return `${jsonPath(steps)} ${message}`;
  });
  return [...new Set(lines)].slice(0, MAX_PROBLEMS_SHOWN).join("; ");
}

function isFailure(answer: Question): answer is readonly SchemaProblem[] {
  return Array.isArray(answer);
}

// JSON values as JSON Schema compares them: `1.0` is `1`, and the order of keys is nothing.

export type Scalar = Exclude<JsonTree, JsonTree[] | JsonMembers>;

const DECIMAL = /^-?(\d+)(?:\.(\d+))?(?:[eE](.+))?$/;
const CHARACTERS_HASHED_AT_ONCE = 4096;
const HASH_PRIME = 16_777_619;

export function isScalar(value: JsonTree): value is Scalar {
  return !isContainer(value);
}

export function lengthOf(scalar: Scalar): number {
  if (scalar instanceof JsonNumber) return scalar.text.length;
  return typeof scalar === "string" ? scalar.length : 0;
}

/** The same text for equal scalars. An integer past 2^53 counts with all its digits. */
export function identityOf(scalar: Scalar): string {
  if (typeof scalar === "string") return `"${scalar}`;
  if (!(scalar instanceof JsonNumber)) return String(scalar);
  const number = Number(scalar.text);
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return String(number);
  const { digits, exponent } = decimalOf(scalar);
  return `${number < 0 ? "-" : ""}${digits}e${exponent}`;
}

export function* areEqual(one: JsonTree, other: JsonTree, pace: Pace): Pausable<boolean> {
  if (pace.isDue()) yield;
  if (isScalar(one) || isScalar(other)) {
    if (!isScalar(one) || !isScalar(other)) return false;
    pace.steps += stepsToScan(lengthOf(one) + lengthOf(other));
    return identityOf(one) === identityOf(other);
  }
  if (Array.isArray(one) !== Array.isArray(other) || sizeOf(one) !== sizeOf(other)) return false;
  for (const [key, member] of one.entries()) {
    const counterpart = Array.isArray(other) ? other[key as number] : other.get(key as string);
    if (counterpart === undefined || !(yield* areEqual(member, counterpart, pace))) return false;
  }
  return true;
}

function sizeOf(container: JsonTree[] | JsonMembers): number {
  return Array.isArray(container) ? container.length : container.size;
}

/** Equal for equal values. */
export function* hashOf(value: JsonTree, pace: Pace): Pausable<number> {
  let hash = value instanceof Map ? 1 : 2;
  if (pace.isDue()) yield;
  if (Array.isArray(value)) {
    for (const item of value) hash = mix(hash, yield* hashOf(item, pace));
  } else if (value instanceof Map) {
    for (const [key, member] of value) {
      hash = (hash + mix(yield* hashOf(key, pace), yield* hashOf(member, pace))) | 0;
    }
  } else {
    const text = identityOf(value);
    for (let start = 0; start < text.length; start += CHARACTERS_HASHED_AT_ONCE) {
      const end = Math.min(start + CHARACTERS_HASHED_AT_ONCE, text.length);
      for (let at = start; at < end; at++) hash = mix(hash, text.charCodeAt(at));
      if (pace.isDue(stepsToScan(end - start))) yield;
    }
  }
  return hash;
}

function mix(hash: number, more: number): number {
  const product = Math.imul(Math.imul(hash, HASH_PRIME) ^ more, HASH_PRIME);
  return product ^ (product >>> 15);
}

/** By their decimal digits: as doubles, 19.99 is no multiple of 0.01. */
export function isMultipleOf(number: JsonNumber, divisor: JsonNumber): boolean {
  const [value, unit] = [decimalOf(number), decimalOf(divisor)];
  if (value.digits === "") return true;
  if (value.exponent < unit.exponent) return false;
  // Further zeros bring only twos and fives, and the divisor has no more of those.
  const zeros = Math.min(value.exponent - unit.exponent, 4 * unit.digits.length);
  return BigInt(value.digits + "0".repeat(zeros)) % BigInt(unit.digits) === 0n;
}

/** The digits neither begin nor end with a zero. */
function decimalOf({ text }: JsonNumber): { digits: string; exponent: number } {
  const [, whole = "", fraction = "", exponent = "0"] = DECIMAL.exec(text)!;
  const written = whole + fraction;
  let length = written.length;
  while (written[length - 1] === "0") length--;
  return {
    digits: written.slice(0, length).replace(/^0+/, ""),
    exponent: Number(exponent) + whole.length - length,
  };
}
