import { showGeneralType, TypePrinter } from "./show-type.js";
import { expand } from "./type-structure.js";
import type { Binding } from "./typed.js";
import { UNIT } from "./types.js";

/** As it might be declared, with the types that were inferred. */
export function showSignature(binding: Binding): string {
  const type = expand(binding.scheme.type);
  const names = binding.kind === "global" ? binding.parameters.map(({ name }) => name) : [];
  const takesUnit =
    type.kind === "function" && type.parameters[0] === UNIT && binding.kind === "global";
  if (type.kind !== "function" || (names.length === 0 && !takesUnit)) {
    return `${binding.name} : ${showGeneralType(binding.scheme.type)}`;
  }
  const printer = TypePrinter.lettering(type);
  const parameters = names.map(
    (name, index) => `${name}: ${printer.show(type.parameters[index]!)}`,
  );
  // What follows the parameters of a function that takes none.
  const outcome = printer.show({ ...type, parameters: [UNIT] }).slice("()".length);
  const variables = printer.variables.length > 0 ? `[${printer.variables.join(", ")}]` : "";
  return `func ${binding.name}${variables}(${parameters.join(", ")})${outcome}${printer.conditions}`;
}
