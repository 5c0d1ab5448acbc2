import type { Command } from "commander";
import { StandardLibrary } from "../../runtime/modules/standard-library.js";
import { didYouMean, listNames } from "../../support/words.js";
import { Refusal } from "../exit.js";
import { libraryReference, moduleReference } from "../reference.js";

export function addDocsCommand(cli: Command): void {
  cli
    .command("docs")
    .description("print the standard library's reference")
    .argument("[name]", "one module, such as std/list, or one function or type")
    .addHelpText("after", "\nExample:\n  aifx docs std/list")
    .action((name?: string) => {
      process.stdout.write(reference(new StandardLibrary(), name));
    });
}

function reference(library: StandardLibrary, name: string | undefined): string {
  if (name === undefined) return libraryReference(library);
  const id = name.startsWith("std/") ? name : `std/${name}`;
  if (library.ids.includes(id)) return moduleReference(library, id);
  const found = library.findExports(name);
  if (found.length > 0)
    return found
      .map(({ module, importName }) => moduleReference(library, module, importName))
      .join("\n");
  const hint =
    didYouMean(id, library.ids) ?? `its modules are ${listNames(library.ids, "and", Infinity)}`;
  throw new Refusal(`the standard library has no \`${name}\`; ${hint}`);
}
