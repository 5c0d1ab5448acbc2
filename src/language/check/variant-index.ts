import type { Constructor } from "./types.js";

interface VariantIndex {
  readonly isEnum: boolean;
  readonly byName: ReadonlyMap<string, Constructor>;
}

/** So that a use takes no longer for being of a type with many constructors. */
const VARIANTS = new WeakMap<readonly Constructor[], VariantIndex>();

/** For a variant whose constructors are all declared. */
export function variantIndex(constructors: readonly Constructor[]): VariantIndex {
  let index = VARIANTS.get(constructors);
  if (!index) {
    index = {
      isEnum: constructors.every(({ fields }) => fields.length === 0),
      byName: new Map(constructors.map((each) => [each.name, each])),
    };
    VARIANTS.set(constructors, index);
  }
  return index;
}
