import { isObject, readPaidJson } from "../../data/json/read.js";
import { parseWhole, type JsonTree } from "../../data/json/tree.js";
import { writeJson } from "../../data/json/write.js";
import { describeThrown } from "../../support/fault.js";
import { MEGABYTE } from "../../support/limits.js";
import { Pace, type Pausable, type Work } from "../../support/work.js";
import { AIError } from "../model/error.js";
import type { JsonSchema } from "../model/request.js";
import { isWalkable } from "./dialects/shape.js";
import { compileSchema } from "./validation/compile.js";
import { describeProblems, evaluate, Unjudged, Visit } from "./validation/evaluation.js";
import type { CompiledSchema } from "./validation/evaluation.js";
import { loadFormats, type Formats } from "./validation/scalars.js";

/** Says where and how a value fails to fit, or nothing if it fits. */
type Checker = (value: JsonTree) => Pausable<string | undefined>;

interface Compiled {
  readonly root: CompiledSchema;
  readonly bytes: number;
}

const MAX_SCHEMA_LENGTH = MEGABYTE;
const MAX_CACHED_SCHEMAS = 128;
const MAX_CACHED_BYTES = 8 * MEGABYTE;
/** References can multiply the work of a small schema without end. */
const CHECKING_STEPS = { least: 5_000_000, perCharacter: 100 };

/** `what` names the schema in the error. It is for the caller to hold its `parsedWeight`. */
export function* readSchema(text: string, what: string): Pausable<JsonSchema> {
  let schema: unknown;
  try {
    schema = yield* readPaidJson(text);
  } catch (error) {
    throw new AIError("SchemaValidation", `${what} is not JSON: ${describeThrown(error)}`);
  }
  if (isObject(schema) || typeof schema === "boolean") return schema;
  throw new AIError("SchemaValidation", `${what} must be a JSON object`);
}

/** It keeps nothing that is compiled, so a call that waits for its reply takes little room. */
export class Validator {
  constructor(private readonly compile: (work: Work) => Pausable<CompiledSchema>) {}

  /** For the values in a text of this length, which share one limit on the work of checking. */
  *checker(length: number, work: Work): Pausable<Checker> {
    const schema = yield* this.compile(work);
    const pace = new Pace();
    const maxSteps = CHECKING_STEPS.least + CHECKING_STEPS.perCharacter * length;
    return (value) => check(new Visit(value, work.part(), pace), schema, maxSteps);
  }

  /** Says where and how a valid JSON text fails to fit, or nothing if it fits. */
  *problemIn(json: string, work: Work): Pausable<string | undefined> {
    const parsed = yield* parseWhole(json, work);
    if (!parsed.ok) return parsed.detail;
    const checker = yield* this.checker(json.length, work);
    return yield* checker(parsed.tree);
  }
}

function* check(
  visit: Visit,
  schema: CompiledSchema,
  maxSteps: number,
): Pausable<string | undefined> {
  try {
    const problems = yield* evaluate(visit, schema, maxSteps);
    return problems && describeProblems(problems);
  } catch (error) {
    if (error instanceof Unjudged) return `it could not be checked: ${error.message}`;
    throw error;
  } finally {
    visit.work.end();
  }
}

/** Compiles schemas, and keeps those used last. A `$ref` never leads outside its own schema. */
export class Validators {
  private readonly cache = new Map<string, Compiled>();
  private cachedBytes = 0;
  private formats: Formats | undefined;

  /** Throws `SchemaValidation` for a schema that is not valid, or that passes a limit. */
  async of(schema: JsonSchema, work: Work): Promise<Validator> {
    // Parsing a large schema, walking it and writing it can each take a whole turn.
    await work.giveWay();
    if (!isWalkable(schema)) throw invalid("it passes the limit on a schema's nesting or size");
    await work.giveWay();
    const text = writeJson(schema);
    if (text.length > MAX_SCHEMA_LENGTH) {
      throw invalid(`it passes the size limit of ${MAX_SCHEMA_LENGTH / MEGABYTE} MB`);
    }
    if (text.includes('"format"')) this.formats ??= await loadFormats();
    const trial = work.part();
    try {
      await work.drive(this.compiled(text, trial));
    } finally {
      trial.end();
    }
    return new Validator((user) => this.compiled(text, user));
  }

  /** `work` holds it whether or not it was cached, so that no run's outcome depends on another's. */
  private *compiled(text: string, work: Work): Pausable<CompiledSchema> {
    const cached = this.cache.get(text);
    if (cached) work.hold(cached.bytes);
    const compiled = cached ?? (yield* this.compile(text, work.part()));
    this.keep(text, compiled);
    return compiled.root;
  }

  private *compile(text: string, work: Work): Pausable<Compiled> {
    work.hold(2 * text.length);
    const parsed = yield* parseWhole(text, work);
    if (!parsed.ok) throw invalid(parsed.detail);
    try {
      const root = yield* compileSchema(parsed.tree, this.formats ?? new Map(), work);
      return { root, bytes: work.heldBytes };
    } catch (error) {
      throw error instanceof SyntaxError ? invalid(error.message) : error;
    }
  }

  private keep(text: string, compiled: Compiled): void {
    if (compiled.bytes > MAX_CACHED_BYTES) return;
    this.cachedBytes += compiled.bytes - (this.cache.get(text)?.bytes ?? 0);
    this.cache.delete(text);
    this.cache.set(text, compiled);
    for (const [oldest, { bytes }] of this.cache) {
      if (this.cache.size <= MAX_CACHED_SCHEMAS && this.cachedBytes <= MAX_CACHED_BYTES) break;
      this.cache.delete(oldest);
      this.cachedBytes -= bytes;
    }
  }
}

function invalid(reason: string): AIError {
  return new AIError("SchemaValidation", `the schema is not valid: ${reason}`);
}
