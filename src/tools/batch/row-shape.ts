/** What an entry's parameters ask of each row. */
import { expand, partsOf, recordShape } from "../../language/check/type-structure.js";
import type { Type } from "../../language/check/types.js";
import { formOf } from "../../language/vm/data/mapping.js";
import type { Entry } from "../../runtime/entry.js";
import { BatchError } from "./row.js";

export interface Field {
  readonly name: string;
  readonly type: Type;
  readonly hasDefault: boolean;
  /** It has no default, and is no `Option`. */
  readonly isRequired: boolean;
}

export interface RowShape {
  /**
   * - `record`: the row is the one argument, and has a column for each field.
   * - `parameters`: the row has a column for each parameter.
   * - `whole`: the one argument takes any columns, as `Json` or a `Map` does.
   */
  readonly kind: "record" | "parameters" | "whole";
  readonly fields: readonly Field[];
  /** The type of the columns that no field names, if the entry takes them. */
  readonly rest?: Type | "text";
}

/** Throws a `BatchError` for an entry that a batch can't run. */
export function shapeOf({ global, parameters, result }: Entry): RowShape {
  if (parameters.length === 0) {
    throw new BatchError(
      `\`${global.name}\` takes no argument, so it can't be given a row; ` +
        "give it a parameter such as `row: {text: string}`, or name another function with `--entry`",
    );
  }
  const parts = [...parameters, result].flatMap((type) => [...partsOf(type)]);
  if (parts.some((part) => expand(part).kind === "function")) {
    throw new BatchError(`\`${global.name}\` takes or returns a function, which no file can hold`);
  }
  const form = parameters.length === 1 ? formOf(parameters[0]!) : undefined;
  if (form?.kind === "any") return { kind: "whole", fields: [], rest: "text" };
  if (form?.kind === "map") return { kind: "whole", fields: [], rest: form.element };
  if (form?.kind === "record") {
    const { fields, end } = recordShape(form.type);
    const hasDefault = (name: string): boolean =>
      end.kind === "closed" && end.declared.get(name)?.default !== undefined;
    return {
      kind: "record",
      fields: [...fields].map(([name, type]) => fieldOf(name, type, hasDefault(name))),
      rest: end.kind === "closed" ? undefined : "text",
    };
  }
  const nameAt = (index: number): string => global.parameters[index]?.name ?? `value${index + 1}`;
  return {
    kind: "parameters",
    fields: parameters.map((type, index) => fieldOf(nameAt(index), type)),
  };
}

export function fieldOf(name: string, type: Type, hasDefault = false): Field {
  return { name, type, hasDefault, isRequired: !hasDefault && formOf(type).kind !== "option" };
}

/** The one parameter of an entry that takes a single value, whose column may have any name. */
export function soleField({ kind, fields }: RowShape): Field | undefined {
  return kind === "parameters" && fields.length === 1 ? fields[0] : undefined;
}

/** The kind of value that a type holds, seen through `Option`: `int`, `enum`, `list` and so on. */
export function fieldKind(type: Type): string {
  const form = formOf(type);
  if (form.kind === "option") return fieldKind(form.element);
  return form.kind === "primitive" ? form.name : form.kind;
}

/** Names match whatever their case, spaces and punctuation: `Unit Price` is `unit_price`. */
export function looseName(name: string): string {
  return name
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");
}

/** The one that is called exactly so, or else the only one that is called loosely so. */
export function findNamed<Item extends { readonly name: string }>(
  items: readonly Item[],
  name: string,
): Item | undefined {
  const exact = items.find((item) => item.name === name);
  if (exact) return exact;
  const wanted = looseName(name);
  const similar = items.filter((item) => looseName(item.name) === wanted);
  return similar.length === 1 ? similar[0] : undefined;
}
