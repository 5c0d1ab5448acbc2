import { createContext, Script, type Context } from "node:vm";
import type { Ajv, ErrorObject, Options, ValidateFunction } from "ajv";
import { describeThrown } from "../../support/fault.js";
import { jsonPath } from "../../support/json-path.js";
import { AIError } from "../errors/ai-error.js";
import type { JsonSchema } from "../request.js";
import { asObject, asText, isObject } from "./read.js";
import { narrowUnions } from "./union-problems.js";

/** Says where and how a value fails to fit, or nothing if it fits. */
export type Validator = (value: unknown) => string | undefined;

type Draft = "07" | "2019" | "2020";

const MAX_CACHED_VALIDATORS = 128;
const MAX_PROBLEMS_SHOWN = 5;
/** A script's schema can hold a pattern that backtracks for ever, which must not hang the host. */
const VALIDATION_TIMEOUT_MS = 2_000;

/** Schemas often escape characters, as in `\-`, which Unicode mode refuses. */
function lenientRegExp(pattern: string, flags: string): RegExp {
  try {
    return new RegExp(pattern, flags);
  } catch {
    return new RegExp(pattern);
  }
}

const OPTIONS: Options = {
  strict: false,
  logger: false,
  ownProperties: true,
  verbose: true,
  code: { regExp: Object.assign(lenientRegExp, { code: "lenientRegExp" }) },
};

/** `what` names the schema in the error. */
export function parseSchema(text: string, what: string): JsonSchema {
  let schema: unknown;
  try {
    schema = JSON.parse(text);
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
  private watchdog: { readonly script: Script; readonly context: Context } | undefined;

  /** Throws `SchemaValidation` for a schema that is not valid. */
  async of(schema: JsonSchema): Promise<Validator> {
    try {
      const key = JSON.stringify(schema);
      const validator = this.cache.get(key) ?? this.guard(await this.compile(schema));
      this.cache.delete(key);
      this.cache.set(key, validator);
      if (this.cache.size > MAX_CACHED_VALIDATORS) {
        this.cache.delete(this.cache.keys().next().value!);
      }
      return validator;
    } catch (error) {
      throw new AIError("SchemaValidation", `the schema is not valid: ${describeThrown(error)}`);
    }
  }

  private async compile(schema: JsonSchema): Promise<ValidateFunction> {
    // The draft is chosen here, and `$async` would make the verdict a promise, which is truthy.
    const body = isObject(schema) ? { ...schema, $schema: undefined, $async: undefined } : schema;
    let problem: string | undefined;
    for (const draft of draftsOf(schema)) {
      const Compiler = await loadCompiler(draft);
      const meta = this.metaValidators.get(draft) ?? new Compiler(OPTIONS);
      this.metaValidators.set(draft, meta);
      if (meta.validateSchema(body) !== true) {
        problem ??= describeProblems(meta.errors);
        continue;
      }
      // An instance for each schema, so that `$id`s never meet and eviction frees everything.
      const compiler = new Compiler({ ...OPTIONS, meta: false, validateSchema: false });
      (await import("ajv-formats")).default.default(compiler);
      return compiler.compile(body);
    }
    throw new Error(problem);
  }

  private guard(validate: ValidateFunction): Validator {
    this.watchdog ??= { script: new Script("check()"), context: createContext() };
    const { script, context } = this.watchdog;
    return (value) => {
      context.check = (): boolean => validate(value);
      try {
        const fits: unknown = script.runInContext(context, { timeout: VALIDATION_TIMEOUT_MS });
        return fits === true ? undefined : describeProblems(validate.errors);
      } catch (error) {
        return `it could not be checked: ${describeThrown(error)}`;
      } finally {
        context.check = undefined;
      }
    };
  }
}

/** A schema that names no draft gets the newest under which it is valid. */
function draftsOf(schema: JsonSchema): Draft[] {
  const named = asText(asObject(schema).$schema) ?? "";
  if (named.includes("2020-12")) return ["2020"];
  if (named.includes("2019-09")) return ["2019"];
  return named.includes("draft-0") ? ["07"] : ["2020", "2019", "07"];
}

async function loadCompiler(draft: Draft): Promise<new (options: Options) => Ajv> {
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
  const problems = narrowUnions(errors ?? []).map(({ instancePath, message, params }) => {
    const detail: unknown =
      params.additionalProperty ?? params.unevaluatedProperty ?? params.allowedValues;
    const suffix = detail === undefined ? "" : ` (${JSON.stringify(detail)})`;
    return `${jsonPath(stepsOf(instancePath))} ${message}${suffix}`;
  });
  return [...new Set(problems)].slice(0, MAX_PROBLEMS_SHOWN).join("; ");
}

function stepsOf(pointer: string): (string | number)[] {
  return pointer
    .split("/")
    .slice(1)
    .map((step) =>
      /^(0|[1-9]\d*)$/.test(step) ? Number(step) : step.replaceAll("~1", "/").replaceAll("~0", "~"),
    );
}
