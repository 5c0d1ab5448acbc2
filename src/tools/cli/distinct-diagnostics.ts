import type { Diagnostic } from "../../support/diagnostic.js";

/** A module or manifest that several scripts share is reported with the first of them only. */
export class DistinctDiagnostics {
  private readonly seen = new Set<string>();

  filter(diagnostics: readonly Diagnostic[]): Diagnostic[] {
    return diagnostics.filter(({ span, message }) => {
      const key = JSON.stringify([span.source.name, span.start, message]);
      return !this.seen.has(key) && this.seen.add(key);
    });
  }
}
