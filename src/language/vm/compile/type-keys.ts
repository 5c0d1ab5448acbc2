import { childrenOf, resolve } from "../../check/type-structure.js";
import type { Type } from "../../check/types.js";

/** Gives equal keys to types that are written alike, in time linear in their shared size. */
export class TypeKeys {
  /** How many types it has seen, their parts included. */
  size = 0;
  private readonly numbers = new Map<string | object, number>();
  private readonly known = new WeakMap<Type, number>();

  of(types: Iterable<Type>): string {
    let key = "";
    for (const type of types) key += `${this.numberOf(resolve(type))},`;
    return key;
  }

  private numberOf(type: Type): number {
    let number = this.known.get(type);
    if (number === undefined) {
      number = this.intern(`${this.label(type)}(${this.of(childrenOf(type))})`);
      this.known.set(type, number);
      this.size++;
    }
    return number;
  }

  private label(type: Type): string {
    switch (type.kind) {
      case "primitive":
        return type.name;
      case "named":
        return `#${this.intern(type.definition)}`;
      case "record":
        return JSON.stringify([...type.fields.keys()]);
      case "closed":
        // Defaults and doc comments matter to the conversion of values for the host.
        return type.declared.size === 0 ? "closed" : `closed#${this.intern(type.declared)}`;
      default:
        return type.kind;
    }
  }

  private intern(key: string | object): number {
    let number = this.numbers.get(key);
    if (number === undefined) this.numbers.set(key, (number = this.numbers.size));
    return number;
  }
}
