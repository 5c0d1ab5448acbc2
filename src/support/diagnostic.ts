import type { Span } from "./source.js";

/** A mistake in a script or a manifest. It is data: `render-diagnostic.ts` displays it. */
export interface Diagnostic {
  readonly severity: "error" | "warning";
  /** Stable and kebab-case, such as `effect-mode`. */
  readonly code: string;
  /** One line that names the cause, with code in backticks and no full stop. */
  readonly message: string;
  readonly span: Span;
  /** Shown under `span`. */
  readonly label?: string;
  /** Other places that explain the mistake. */
  readonly related?: readonly Label[];
  /** Why this is a mistake. */
  readonly note?: string;
  /** What to do, in a form that can be pasted. */
  readonly help?: string;
  /** The `! {…}` that the function around `span` needs, for an editor to write. */
  readonly effectRow?: string;
}

export interface Label {
  readonly span: Span;
  readonly message: string;
}

export function hasErrors(diagnostics: readonly Diagnostic[]): boolean {
  return diagnostics.some((diagnostic) => diagnostic.severity === "error");
}
