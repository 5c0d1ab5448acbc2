import { MAX_MANIFEST_BYTES, MEGABYTE } from "../support/limits.js";
import { Source } from "../support/source.js";
import { displayPath } from "../support/system/paths.js";
import { readTextFile } from "../support/system/read-text-file.js";
import { ManifestDocument, type Finding } from "./document.js";
import { maskSecrets } from "./masked-text.js";
import { parseToml } from "./parse-toml.js";

/** A file that can't be read gives an empty document with one error. */
export async function readDocument(path: string): Promise<ManifestDocument> {
  const name = displayPath(path);
  const file = readTextFile(path, MAX_MANIFEST_BYTES);
  switch (file.kind) {
    case "text":
      return parseToml(name, file.text);
    case "unreadable":
      return unreadable(name, "", {
        code: "manifest-unreadable",
        message: `cannot read the manifest ${name}: ${file.reason}`,
        help: "give the path of an `aifx.toml` file",
      });
    case "too-large":
      return unreadable(name, "", {
        code: "manifest-too-large",
        message: `the manifest is larger than the limit of ${MAX_MANIFEST_BYTES / MEGABYTE} MB`,
        help: "check that this is the right file, or move other tools' data out of it",
      });
    case "encoding": {
      const { textBefore, problem, fix } = file.error;
      return unreadable(name, textBefore, { code: "encoding", message: problem, help: fix });
    }
  }
}

/** Points at the end of the text that could be read. */
function unreadable(name: string, textBefore: string, finding: Finding): ManifestDocument {
  const source = new Source(name, maskSecrets(new Source(name, textBefore).text));
  const end = source.text.length;
  const document = new ManifestDocument(name, {}, () => ({ source, start: end, end }));
  document.error([], finding);
  return document;
}
