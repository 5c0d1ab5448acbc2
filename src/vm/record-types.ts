import { recordShape } from "../check/type-structure.js";
import type { DeclaredField, RecordType, Type } from "../check/types.js";
import { RecordLayout } from "./values.js";

export interface RecordMember {
  readonly name: string;
  readonly type: Type;
  readonly position: number;
  /** Whether every object has the name, as with `__proto__`, so that assigning to it won't do. */
  readonly isInherited: boolean;
}

export function memberOf(layout: RecordLayout, name: string, type: Type): RecordMember {
  const position = layout.positions.get(name)!;
  return { name, type, position, isInherited: name in Object.prototype };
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
      view = {
        fields,
        declared,
        isOpen: end.kind !== "closed",
        layout,
        members: Array.from(fields, ([name, field]) => memberOf(layout, name, field)),
      };
      this.views.set(type, view);
    }
    return view;
  }
}
