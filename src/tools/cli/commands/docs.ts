import type { Command } from "commander";
import type { ExportedName } from "../../../language/check/environment.js";
import { StandardLibrary } from "../../../runtime/modules/standard-library.js";
import { didYouMean, listNames } from "../../../support/words.js";
import { Refusal } from "../exit.js";
import { libraryReference, moduleReference } from "../reference.js";

export function addDocsCommand(cli: Command): void {
  cli
    .command("docs")
    .description("print the standard library's reference")
    .argument(
      "[name]",
      "one module, such as std/list, or one function or type, such as map or list.map",
    )
    .addHelpText("after", "\nExample:\n  aifx docs std/list")
    .action((name?: string) => {
      process.stdout.write(reference(new StandardLibrary(), name));
    });
}

function reference(library: StandardLibrary, name: string | undefined): string {
  if (name === undefined) return libraryReference(library);
  if (library.ids.includes(moduleId(name))) return moduleReference(library, moduleId(name));
  const [, qualifier, member = name] = /^(.+)\.([^.]+)$/.exec(name) ?? [];
  const exportsOf = (each: string): readonly ExportedName[] =>
    library.findExports(each).filter(({ module }) => !qualifier || module === moduleId(qualifier));
  const found = exportsOf(member);
  if (found.length > 0)
    return found
      .map(({ module, importName }) => moduleReference(library, module, importName))
      .join("\n");
  const hint =
    didYouMean(
      member,
      library.exportedNames.filter((each) => exportsOf(each).length > 0),
    ) ??
    didYouMean(moduleId(name), library.ids) ??
    `its modules are ${listNames(library.ids, "and", Infinity)}`;
  throw new Refusal(`the standard library has no \`${name}\`; ${hint}`);
}

function moduleId(name: string): string {
  return name.startsWith("std/") ? name : `std/${name}`;
}
