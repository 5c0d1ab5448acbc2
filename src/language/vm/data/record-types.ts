import { recordShape } from "../../check/type-structure.js";
import type { DeclaredField, RecordType, Type } from "../../check/types.js";
import { RecordLayout } from "../values.js";
import { UNDECLARED_FIELD, type Member } from "./mapping.js";

export interface RecordMember extends Member {
  /** Whether every object has the key, as with `__proto__`, so that assigning to it won't do. */
  readonly isInherited: boolean;
}

export interface RecordView {
  /** In the order of their declaration. */
  readonly fields: ReadonlyMap<string, Type>;
  readonly declared: ReadonlyMap<string, DeclaredField>;
  readonly isOpen: boolean;
  readonly layout: RecordLayout;
  /** `fields`, with their places in `layout`. */
  readonly members: readonly RecordMember[];
}

/** What converting needs to know of each record type, worked out once. */
export class RecordTypes {
  private readonly views = new WeakMap<RecordType, RecordView>();

  view(type: RecordType): RecordView {
    let view = this.views.get(type);
    if (!view) {
      const { fields, end } = recordShape(type);
      const declared = end.kind === "closed" ? end.declared : new Map<string, DeclaredField>();
      const layout = new RecordLayout(fields.keys());
      const members = membersIn(layout, { fields, declared }, [...fields.keys()]);
      view = { fields, declared, isOpen: end.kind !== "closed", layout, members };
      this.views.set(type, view);
    }
    return view;
  }
}

/** An open record has the fields of its own layout, whatever its type declares. */
export function membersIn(
  layout: RecordLayout,
  { fields, declared }: Pick<RecordView, "fields" | "declared">,
  keys = layout.names,
): RecordMember[] {
  return keys.map((key) => ({
    key,
    type: fields.get(key) ?? UNDECLARED_FIELD,
    position: layout.positions.get(key)!,
    doc: declared.get(key)?.doc,
    default: declared.get(key)?.default,
    isInherited: key in Object.prototype,
  }));
}
