/**
 * The shapes of our own formats are JSON Schemas, which ajv turns into code at build time. These are
 * the parts to write one with, and the reading of what such code reports.
 */

export interface ShapeValidator {
  (data: unknown): boolean;
  /** Of the last call. */
  readonly errors?: readonly AjvError[] | null;
}

interface AjvError {
  readonly instancePath: string;
  readonly keyword: string;
  readonly params: { readonly missingProperty?: string };
}

interface Misfit {
  /** Keys and array indexes, down to the value that is wrong or missing. */
  readonly path: readonly (string | number)[];
  /** The part of the schema that it fails. */
  readonly keyword: string;
}

type Members = Readonly<Record<string, object>>;

export interface ObjectSchema {
  readonly type: "object";
  readonly required: readonly string[];
  readonly properties: Members;
}

export const SHAPES = {
  anything: {},
  text: { type: "string" },
  amount: { type: "number", minimum: 0 },
  count: { type: "integer", minimum: 0, maximum: Number.MAX_SAFE_INTEGER },
  list: (items: object = {}): object => ({ type: "array", items }),
  /** Other keys are allowed. */
  record: (required: Members, optional: Members = {}): ObjectSchema => ({
    type: "object",
    required: Object.keys(required),
    properties: { ...required, ...optional },
  }),
};

export function misfitsIn(data: unknown, validate: ShapeValidator): Misfit[] {
  if (validate(data)) return [];
  return validate.errors!.map(({ instancePath, keyword, params: { missingProperty } }) => {
    const path: (string | number)[] = [];
    let value = data;
    for (const step of instancePath.split("/").slice(1)) {
      const key = step.replaceAll("~1", "/").replaceAll("~0", "~");
      path.push(Array.isArray(value) ? Number(key) : key);
      value = Reflect.get(value as object, key);
    }
    return { path: missingProperty === undefined ? path : [...path, missingProperty], keyword };
  });
}

/** The field of an object that is missing or malformed, if one is. */
export function malformedField(data: object, validate: ShapeValidator): string | undefined {
  return validate(data) ? undefined : String(misfitsIn(data, validate)[0]!.path[0]);
}
