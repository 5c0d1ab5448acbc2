/**
 * ajv says why each branch of a union fails, though a value means at most one of them: a model that
 * is told of them all mends the wrong thing. This keeps the problems of the branch that was meant.
 */
import type { ErrorObject } from "ajv";
import { asArray, asObject, isObject } from "./read.js";

interface Failure {
  readonly error: ErrorObject;
  /** For a union: why each of its branches failed. */
  readonly branches: readonly Failure[];
}

/** A reply's size decides how many errors there are, and reading them recurses. */
const MAX_ERRORS = 2_000;

/** The errors are those of a `verbose` validator that stops at the first. */
export function narrowUnions(errors: readonly ErrorObject[]): readonly ErrorObject[] {
  if (errors.length > MAX_ERRORS) return errors;
  const unread = [...errors];
  const failure = takeFailure(unread);
  // Some keywords, such as `if`, give several errors, and then it is not known whose each one is.
  return failure && unread.length === 0 ? problemsOf(failure) : errors;
}

/** A union's error comes after those of its branches. */
function takeFailure(errors: ErrorObject[]): Failure | undefined {
  const error = errors.pop();
  if (!error) return undefined;
  const fitsNone =
    error.keyword === "anyOf" || (error.keyword === "oneOf" && !error.params.passingSchemas);
  const branches: Failure[] = [];
  while (fitsNone && branches.length < asArray(error.schema).length) {
    const branch = takeFailure(errors);
    if (!branch) return undefined;
    branches.unshift(branch);
  }
  return { error, branches };
}

function problemsOf({ error: union, branches }: Failure): ErrorObject[] {
  if (branches.length === 0) return [union];
  const ofRightType = branches.filter(
    ({ error }) => error.keyword !== "type" || error.instancePath !== union.instancePath,
  );
  if (ofRightType.length === 0) {
    const types = new Set(branches.flatMap(({ error }) => error.params.type as string | string[]));
    return [{ ...union, message: `must be ${[...types].join(" or ")}` }];
  }
  if (ofRightType.length === 1) return problemsOf(ofRightType[0]!);

  const tag = tagOf(asArray(union.schema));
  if (!tag || !isObject(union.data)) return [...ofRightType.flatMap(problemsOf), union];
  const meant = branches[tag.values.indexOf(union.data[tag.key])];
  if (meant) return problemsOf(meant);
  const step = tag.key.replaceAll("~", "~0").replaceAll("/", "~1");
  const message = `must be one of ${tag.values.map((value) => JSON.stringify(value)).join(", ")}`;
  return [{ ...union, instancePath: `${union.instancePath}/${step}`, message }];
}

/** The key to which each branch gives a constant of its own. */
function tagOf(branches: readonly unknown[]): { key: string; values: unknown[] } | undefined {
  const properties = branches.map((branch) => asObject(asObject(branch).properties));
  for (const key of Object.keys(properties[0]!)) {
    const values = properties.map((each) => constantOf(each[key]));
    if (!values.includes(undefined) && new Set(values).size === values.length) {
      return { key, values };
    }
  }
  return undefined;
}

/** Only one that `===` can compare. */
function constantOf(schema: unknown): unknown {
  const { const: constant, enum: choices } = asObject(schema);
  const only = asArray(choices).length === 1 ? asArray(choices)[0] : constant;
  return typeof only === "object" && only !== null ? undefined : only;
}
