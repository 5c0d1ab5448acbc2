import { recordShape } from "../check/type-structure.js";
import type { DeclaredField, RecordType, Type } from "../check/types.js";
import { RecordLayout } from "./values.js";

export interface RecordView {
  /** In the order of their declaration. */
  readonly fields: ReadonlyMap<string, Type>;
  readonly declared: ReadonlyMap<string, DeclaredField>;
  readonly isOpen: boolean;
  readonly layout: RecordLayout;
}

/** What converting needs to know of each record type, worked out once. */
export class RecordTypes {
  private readonly views = new WeakMap<RecordType, RecordView>();

  view(type: RecordType): RecordView {
    let view = this.views.get(type);
    if (!view) {
      const { fields, end } = recordShape(type);
      const declared = end.kind === "closed" ? end.declared : new Map<string, DeclaredField>();
      view = {
        fields,
        declared,
        isOpen: end.kind !== "closed",
        layout: new RecordLayout(fields.keys()),
      };
      this.views.set(type, view);
    }
    return view;
  }
}
