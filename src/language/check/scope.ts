import type { Name } from "../syntax/ast.js";
import type { Binding, CheckedModule, Global, Local } from "./typed.js";
import type { Constructor, TypeDefinition } from "./types.js";

export type Value = Binding | Constructor;

/** What each name means at the point being checked. */
export class Scope {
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
  inherit(earlier: Scope): void {
    for (const table of ["values", "brought", "types", "modules", "imported"] as const) {
      const own: Map<string, unknown> = this[table];
      for (const [name, meaning] of earlier[table]) own.set(name, meaning);
    }
  }

  /** The meanings of a name in its nearest scope; more than one is ambiguous. */
  lookUp(name: string): readonly Value[] {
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
