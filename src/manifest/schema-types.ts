export type SchemaType = "string" | "integer" | "number" | "boolean" | "array" | "object";

/** The part of JSON Schema that describes the manifest, and that `validate.ts` can word. */
export interface Schema {
  readonly $schema?: string;
  readonly title?: string;
  readonly type: SchemaType | readonly SchemaType[];
  /** Shown by editors, and as the note of a diagnostic. */
  readonly description?: string;
  /** The first is offered as the fix for a missing or wrong value. */
  readonly examples?: readonly unknown[];
  readonly enum?: readonly (string | number)[];
  readonly minLength?: 1;
  readonly pattern?: string;
  /** Completes "… must be" when `pattern` doesn't match. */
  readonly "x-expected"?: string;
  readonly minimum?: number;
  readonly maximum?: number;
  readonly items?: Schema;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly required?: readonly string[];
  /** For keys of the user's choosing. Without it, an unknown key is a warning. */
  readonly additionalProperties?: Schema;
}

/** What is left of a value after validation: any key may be gone, because it was wrong. */
export type Validated<S extends Schema> = S extends { readonly enum: readonly (infer Value)[] }
  ? Value
  : OfType<S, S["type"] extends readonly (infer Each)[] ? Each : S["type"]>;

type OfType<S, Type> = Type extends "string"
  ? string
  : Type extends "integer" | "number"
    ? number
    : Type extends "boolean"
      ? boolean
      : Type extends "array"
        ? ListOf<S>
        : TableOf<S>;

/** A wrong item leaves a gap, so that the rest keep their indexes. */
type ListOf<S> = S extends { readonly items: infer Item extends Schema }
  ? readonly (Validated<Item> | undefined)[]
  : never;

type TableOf<S> = S extends { readonly additionalProperties: infer Value extends Schema }
  ? Readonly<Record<string, Validated<Value>>>
  : S extends { readonly properties: infer Keys extends Readonly<Record<string, Schema>> }
    ? { readonly [Key in keyof Keys]?: Validated<Keys[Key]> }
    : never;
