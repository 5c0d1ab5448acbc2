import type { ManifestDocument } from "./document.js";
import { quoteKey } from "./toml-values.js";

/** The entries of `[ai.aliases]` that are sound, so that following them always ends. */
export function readAliases(
  document: ManifestDocument,
  table: Readonly<Record<string, string>>,
): Map<string, string> {
  const aliases = new Map<string, string>();
  for (const [name, meaning] of Object.entries(table)) {
    const path = ["ai", "aliases", name];
    if (!/^[^\s/*]+$/.test(name)) {
      document.error(path, {
        code: "manifest-value",
        message: `the name of the alias ${quoteKey(path)} must be one word with no slash or star`,
        at: "key",
        help: 'write it like `fast = "my-llm/my-model"`',
      });
      continue;
    }
    const chain = [name, meaning];
    while (aliases.has(chain.at(-1)!)) chain.push(aliases.get(chain.at(-1)!)!);
    if (chain.at(-1) !== name) {
      aliases.set(name, meaning);
      continue;
    }
    document.error(path, {
      code: "manifest-value",
      message: `the alias \`${name}\` leads back to itself: ${chain.join(" → ")}`,
      help: "make one of them name a model, as PROVIDER/MODEL",
    });
  }
  return aliases;
}
