import { expand, recordShape, resolve } from "../../check/type-structure.js";
import type { Type } from "../../check/types.js";
import { RecordLayout } from "../values.js";

/** One layout for each set of field names. */
export class Layouts {
  private readonly byNames = new Map<string, RecordLayout>();
  private readonly byType = new WeakMap<Type, RecordLayout | undefined>();

  of(names: readonly string[]): RecordLayout {
    const sorted = names.toSorted();
    const key = JSON.stringify(sorted);
    let layout = this.byNames.get(key);
    if (!layout) this.byNames.set(key, (layout = new RecordLayout(sorted)));
    return layout;
  }

  /** An open record type has none: its values may have more fields. */
  ofType(type: Type): RecordLayout | undefined {
    const resolved = resolve(type);
    if (this.byType.has(resolved)) return this.byType.get(resolved);
    const record = expand(resolved);
    const shape = record.kind === "record" ? recordShape(record) : undefined;
    const layout = shape?.end.kind === "closed" ? this.of([...shape.fields.keys()]) : undefined;
    this.byType.set(resolved, layout);
    return layout;
  }
}
