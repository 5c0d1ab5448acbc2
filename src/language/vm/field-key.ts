import type { Compound, RecordLayout, Shape } from "./values.js";

/** Finds a field by name. One place in the code mostly sees one layout, so it remembers the last. */
export class FieldKey {
  private layout: Shape | null = null;
  private position = 0;

  constructor(private readonly name: string) {}

  positionIn(record: Compound): number {
    if (record.shape !== this.layout) {
      this.layout = record.shape;
      this.position = (record.shape as RecordLayout).positions.get(this.name)!;
    }
    return this.position;
  }
}
