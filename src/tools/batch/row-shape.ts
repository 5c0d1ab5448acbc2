/** What an entry's parameters ask of each row. */
import { expand, partsOf } from "../../language/check/type-structure.js";
import type { Constant, Type } from "../../language/check/types.js";
import { formOf, isRequired, RecordTypes } from "../../language/vm/data/mapping.js";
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
    const { members, isOpen } = new RecordTypes().view(form.type);
    const fields = members.map((member) => fieldOf(member.key, member.type, member.default));
    return { kind: "record", fields, rest: isOpen ? "text" : undefined };
  }
  const nameAt = (index: number): string => global.parameters[index]?.name ?? `value${index + 1}`;
  return {
    kind: "parameters",
    fields: parameters.map((type, index) => fieldOf(nameAt(index), type)),
  };
}

export function fieldOf(name: string, type: Type, fallback?: Constant): Field {
  return {
    name,
    type,
    hasDefault: !!fallback,
    isRequired: isRequired({ type, default: fallback }),
  };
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
