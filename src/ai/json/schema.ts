import type { Ajv, ErrorObject, Options } from "ajv";
import { describeThrown, isStackOverflow } from "../../support/fault.js";
import { jsonPath } from "../../support/json-path.js";
import { MEGABYTE } from "../../support/limits.js";
import { AIError } from "../errors/ai-error.js";
import type { JsonSchema } from "../request.js";
import { isWalkable } from "../schema-dialects/effort.js";
import { forAjv, replaceEqualityKeywords, type ExactAt } from "./keywords.js";
import { parseKeepingDigits, withDigitsOf, writeJson } from "./long-integers.js";
import { asObject, asText, isObject } from "./read.js";
import { findRepeatedKey } from "./repeated-key.js";
import { narrowUnions } from "./union-problems.js";
import { Watchdog, type Allowance } from "./watchdog.js";

/** Says where and how a valid JSON text fails to fit, or nothing if it fits. */
export type Validator = (json: string, allowance?: Allowance) => string | undefined;

type Compiler = new (options: Options) => Ajv;
type Draft = "07" | "2019" | "2020";

const MAX_SCHEMA_LENGTH = MEGABYTE;
const MAX_CACHED_VALIDATORS = 128;
/** Of the schemas' text. Their code is some ten times as large. */
const MAX_CACHED_LENGTH = 2 * MEGABYTE;
const MAX_PROBLEMS_SHOWN = 5;
const MAX_PROBLEMS_READ = 50;
/** References can multiply the work of a small schema without end, and ajv can't be paused. */
const COMPILING_MS = 1_000;
const CHECKING_MS = { least: 500, perMegabyte: 100, most: 2_000 };

const OPTIONS: Options = {
  strict: false,
  logger: false,
  ownProperties: true,
  verbose: true,
  // Both take time that grows faster than the schema.
  inlineRefs: false,
  code: { optimize: false },
};

/** For checking a reply of this length, however many readings of it are tried. */
export function allowanceFor(length: number): Allowance {
  const { least, perMegabyte, most } = CHECKING_MS;
  return { milliseconds: Math.min(least + (perMegabyte * length) / MEGABYTE, most) };
}

/** `what` names the schema in the error. */
export function parseSchema(text: string, what: string): JsonSchema {
  let schema: unknown;
  try {
    schema = parseKeepingDigits(text);
  } catch (error) {
    throw new AIError("SchemaValidation", `${what} is not JSON: ${describeThrown(error)}`);
  }
  if (isObject(schema) || typeof schema === "boolean") return schema;
  throw new AIError("SchemaValidation", `${what} must be a JSON object`);
}

/** Compiles schemas, and keeps those used last. A `$ref` never leads outside its own schema. */
export class Validators {
  private readonly cache = new Map<string, Validator>();
  private readonly metaValidators = new Map<Draft, Ajv>();
  private cachedLength = 0;
  private watchdog: Watchdog | undefined;

  /** Throws `SchemaValidation` for a schema that is not valid, or that passes a limit. */
  async of(schema: JsonSchema): Promise<Validator> {
    try {
      if (!isWalkable(schema)) throw new Error("it passes the limit on a schema's nesting or size");
      const text = writeJson(schema);
      if (text.length > MAX_SCHEMA_LENGTH) {
        throw new Error(`it passes the size limit of ${MAX_SCHEMA_LENGTH / MEGABYTE} MB`);
      }
      const validator = this.cache.get(text) ?? (await this.compile(schema));
      this.keep(text, validator);
      return validator;
    } catch (error) {
      throw new AIError("SchemaValidation", `the schema is not valid: ${reasonFor(error)}`);
    }
  }

  private keep(text: string, validator: Validator): void {
    if (!this.cache.delete(text)) this.cachedLength += text.length;
    this.cache.set(text, validator);
    for (const oldest of this.cache.keys()) {
      if (this.cache.size <= MAX_CACHED_VALIDATORS && this.cachedLength <= MAX_CACHED_LENGTH) break;
      this.cache.delete(oldest);
      this.cachedLength -= oldest.length;
    }
  }

  private async compile(schema: JsonSchema): Promise<Validator> {
    // The draft is chosen here, and `$async` would make the verdict a promise, which is truthy.
    const bare = isObject(schema) ? { ...schema, $schema: undefined, $async: undefined } : schema;
    const body = forAjv(bare) as JsonSchema;
    const Compiler = await this.compilerFor(body, draftsOf(schema));
    const formats = await import("ajv-formats");
    const hasPatterns = /"(?:pattern|patternProperties|__proto__)"/.test(JSON.stringify(body));
    const patterns = hasPatterns ? new (await import("./patterns.js")).Patterns() : undefined;
    const regExp = patterns && Object.assign(patterns.read.bind(patterns), { code: "read" });
    const options = {
      ...OPTIONS,
      code: { ...OPTIONS.code, regExp },
      meta: false,
      validateSchema: false,
    };
    /** The value being checked, if it may differ from the one that ajv is given. */
    let exact: unknown;
    // Under `propertyNames` the data is a key, which the pointer doesn't lead to.
    const exactAt: ExactAt = (data, pointer) =>
      exact === undefined || typeof data === "string" ? data : partAt(exact, pointer);
    const watchdog = (this.watchdog ??= new Watchdog());
    const validate = watchdog.within({ milliseconds: COMPILING_MS }, () => {
      // An instance for each schema, so that `$id`s never meet and eviction frees everything.
      const compiler = replaceEqualityKeywords(new Compiler(options), exactAt);
      formats.default.default(compiler);
      return compiler.compile(body);
    })?.result;
    patterns?.forget();
    if (!validate) throw new Error(`it passes the time limit of ${COMPILING_MS} ms for compiling`);

    return (json, allowance = allowanceFor(0)) => {
      // ajv would see only the last of the values, and a script finds the first.
      const repeated = findRepeatedKey(json);
      if (repeated !== undefined) return `the key ${JSON.stringify(repeated)} appears twice`;
      const value: unknown = JSON.parse(json);
      try {
        const whole = withDigitsOf(json, value);
        if (whole !== value) exact = whole;
        const verdict = watchdog.within(allowance, () => {
          patterns?.forget();
          return validate(value);
        });
        if (!verdict) return "it could not be checked within the time limit for a schema";
        return verdict.result ? undefined : describeProblems(validate.errors);
      } catch (error) {
        return `it could not be checked: ${reasonFor(error)}`;
      } finally {
        validate.errors = null;
        exact = undefined;
        patterns?.forget();
      }
    };
  }

  /** For the first of the drafts under which the schema is valid. */
  private async compilerFor(schema: JsonSchema, drafts: readonly Draft[]): Promise<Compiler> {
    let problem: string | undefined;
    for (const draft of drafts) {
      const Compiler = await loadCompiler(draft);
      const meta = this.metaValidators.get(draft) ?? replaceEqualityKeywords(new Compiler(OPTIONS));
      this.metaValidators.set(draft, meta);
      if (meta.validateSchema(schema) === true) return Compiler;
      problem ??= describeProblems(meta.errors);
    }
    throw new Error(problem);
  }
}

function reasonFor(error: unknown): string {
  return isStackOverflow(error)
    ? "its parts or references nest beyond the limit"
    : describeThrown(error);
}

/** A schema that names no draft gets the newest under which it is valid. */
function draftsOf(schema: JsonSchema): Draft[] {
  const named = asText(asObject(schema).$schema) ?? "";
  if (named.includes("2020-12")) return ["2020"];
  if (named.includes("2019-09")) return ["2019"];
  return named.includes("draft-0") ? ["07"] : ["2020", "2019", "07"];
}

async function loadCompiler(draft: Draft): Promise<Compiler> {
  switch (draft) {
    case "07":
      return (await import("ajv")).default.Ajv;
    case "2019":
      return (await import("ajv/dist/2019.js")).default.Ajv2019;
    case "2020":
      return (await import("ajv/dist/2020.js")).default.Ajv2020;
  }
}

function describeProblems(errors: readonly ErrorObject[] | null | undefined): string {
  const problems = narrowUnions(errors ?? [])
    .slice(0, MAX_PROBLEMS_READ)
    .map(({ instancePath, keyword, schema, message, params }) => {
      const detail: unknown =
        params.additionalProperty ??
        params.unevaluatedProperty ??
        (keyword === "enum" ? schema : undefined);
      const suffix = detail === undefined ? "" : ` (${writeJson(detail)})`;
      return `${jsonPath(stepsOf(instancePath))} ${message}${suffix}`;
    });
  return [...new Set(problems)].slice(0, MAX_PROBLEMS_SHOWN).join("; ");
}

function partAt(root: unknown, pointer: string): unknown {
  return keysOf(pointer).reduce((part, key): unknown => Reflect.get(part as object, key), root);
}

function stepsOf(pointer: string): (string | number)[] {
  return keysOf(pointer).map((key) => (/^(0|[1-9]\d*)$/.test(key) ? Number(key) : key));
}

function keysOf(pointer: string): string[] {
  const [, ...steps] = pointer.split("/");
  return steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
}
