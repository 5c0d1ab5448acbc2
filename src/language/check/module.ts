/** A module: what it is checked against, what its names mean, and what checking makes of it. */
import type { Span } from "../../support/source.js";
import type { Fuel } from "../../support/work.js";
import type { Import, Name } from "../syntax/ast.js";
import type { Binding, Global, Local } from "./typed.js";
import type { Constructor, Type, TypeDefinition } from "./types.js";

/** The functions that need no import, by the module that defines them. */
export const PRELUDE: ReadonlyMap<string, readonly string[]> = new Map([
  ["std/prelude", ["show"]],
  ["std/io", ["println", "print"]],
  ["std/math", ["intToFloat", "floatToInt"]],
]);

/** What the checker is told about the world outside one module. */
export interface ModuleEnvironment {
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
  | { readonly kind: "value"; readonly value: NamedValue }
  | { readonly kind: "type"; readonly definition: TypeDefinition }
  | { readonly kind: "module"; readonly module: CheckedModule }
  /** Also for a field that the record lacks. */
  | { readonly kind: "field"; readonly name: string; readonly record: Type }
  /** A name is about to be looked up. The scope changes once the observer returns. */
  | { readonly kind: "scope"; readonly scope: NameScope };

export interface CheckedModule {
  /** `std/list`, `host/orders`, or a script's name as the user is shown it. */
  readonly id: string;
  /** Its top-level functions and values, exported or not. */
  readonly globals: ReadonlyMap<string, Global>;
  readonly types: ReadonlyMap<string, TypeDefinition>;
  readonly exports: Exports;
  readonly tests: readonly CheckedTest[];
  /** Each field name that has a default here or in anything imported. */
  readonly defaultedFields: ReadonlySet<string>;
  /** What each name means at its top level. */
  readonly scope: NameScope;
}

export interface Exports {
  readonly values: ReadonlyMap<string, Global | Constructor>;
  readonly types: ReadonlyMap<string, TypeDefinition>;
}

/** A `test` block, or one entry of a function's `tests […]`. */
export interface CheckedTest {
  readonly name: string;
  readonly span: Span;
  /** A function of `()`. The test passes if it returns. */
  readonly run: Global;
}

export type NamedValue = Binding | Constructor;

/** What each name means at the point being checked. */
export class NameScope {
  /** Defined in the module or imported outright. */
  readonly values = new Map<string, Global | Constructor>();
  /** Constructors that came with an imported type. Several types may bring the same name. */
  readonly brought = new Map<string, Constructor[]>();
  readonly prelude = new Map<string, Global | Constructor>();
  readonly types = new Map<string, TypeDefinition>();
  /** By alias. One that could not be loaded is `undefined`. */
  readonly modules = new Map<string, CheckedModule | undefined>();
  /** Every imported module, by its id. */
  readonly imported = new Map<string, CheckedModule>();
  /** A type could not be read, so an unknown constructor may well be one of its own. */
  hasLostConstructors = false;
  /** For messages: the `let`s whose values are being checked, and this declaration's locals that are out of scope. */
  readonly defining: Name[] = [];
  readonly ended = new Map<string, Local>();

  private readonly locals = new Map<string, Local[]>();
  private readonly bound: Local[] = [];

  /** Takes over the top-level names of an earlier input of the REPL. */
  inherit(earlier: NameScope): void {
    for (const table of ["values", "brought", "types", "modules", "imported"] as const) {
      const own: Map<string, unknown> = this[table];
      for (const [name, meaning] of earlier[table]) own.set(name, meaning);
    }
  }

  /** The meanings of a name in its nearest scope; more than one is ambiguous. */
  lookUp(name: string): readonly NamedValue[] {
    const value = this.locals.get(name)?.at(-1) ?? this.values.get(name);
    if (value) return [value];
    const fallback = this.prelude.get(name);
    return this.brought.get(name) ?? (fallback ? [fallback] : []);
  }

  bind(local: Local): void {
    const shadowed = this.locals.get(local.name);
    if (shadowed) shadowed.push(local);
    else this.locals.set(local.name, [local]);
    this.bound.push(local);
  }

  /** Locals bound after `open` are forgotten when its result is passed to `close`. */
  open(): number {
    return this.bound.length;
  }

  boundSince(opened: number): Local[] {
    return this.bound.slice(opened);
  }

  close(opened: number): void {
    for (const local of this.bound.splice(opened)) {
      this.locals.get(local.name)!.pop();
      this.ended.set(local.name, local);
    }
  }

  valueNames(): string[] {
    const locals = this.bound.map((local) => local.name).reverse();
    return [...locals, ...this.values.keys(), ...this.brought.keys(), ...this.prelude.keys()];
  }
}
