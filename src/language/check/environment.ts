import type { Import } from "../syntax/ast.js";
import type { Span } from "../../support/source.js";
import type { Scope, Value } from "./scope.js";
import type { Fuel } from "../../support/work.js";
import type { CheckedModule } from "./typed.js";
import type { Type, TypeDefinition } from "./types.js";

/** The functions that need no import, by the module that defines them. */
export const PRELUDE: ReadonlyMap<string, readonly string[]> = new Map([
  ["std/prelude", ["show"]],
  ["std/io", ["println", "print"]],
  ["std/math", ["intToFloat", "floatToInt"]],
]);

/** What the checker is told about the world outside one module. */
export interface Environment {
  readonly id: string;
  /** Only the standard library and the host may declare an `extern func`. */
  readonly origin: "script" | "standard" | "host";
  /** An import that is absent here could not be loaded, and that has been reported. */
  readonly imports: ReadonlyMap<Import, CheckedModule>;
  /** The modules of `PRELUDE`; none while those themselves are checked. */
  readonly prelude: readonly CheckedModule[];
  /** For the REPL: the input before this one, whose scope goes on. */
  readonly earlier?: CheckedModule;
  readonly observer?: Observer;
  /** In place of what a module of its length is due. */
  readonly fuel?: Fuel;
  /** Built in, and declared by the host. */
  readonly effects: ReadonlySet<string>;
  /** Where the standard library exports this name. Called only to word a mistake. */
  readonly findExports: (name: string) => readonly ExportedName[];
}

export interface ExportedName {
  readonly module: string;
  /** What to import for it: the name itself or, for a constructor, its type. */
  readonly importName: string;
  /** For a function: the name of each parameter, and its type as written. */
  readonly parameters?: readonly { readonly name: string; readonly type: string }[];
}

/** Told what each name in the source means, for an editor. Types are final only once checking ends. */
export type Observer = (span: Span, mention: Mention) => void;

export type Mention =
  | { readonly kind: "value"; readonly value: Value }
  | { readonly kind: "type"; readonly definition: TypeDefinition }
  | { readonly kind: "module"; readonly module: CheckedModule }
  /** Also for a field that the record lacks. */
  | { readonly kind: "field"; readonly name: string; readonly record: Type }
  /** A name is about to be looked up. The scope changes once the observer returns. */
  | { readonly kind: "scope"; readonly scope: Scope };
