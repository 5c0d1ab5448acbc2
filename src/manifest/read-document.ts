import { createReadStream } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";
import { decodeText, EncodingError } from "../support/decode-text.js";
import { MAX_MANIFEST_BYTES, MEGABYTE } from "../support/limits.js";
import { Source } from "../support/source.js";
import { describeFileError } from "../support/system-error.js";
import { ManifestDocument, type Finding } from "./document.js";
import { maskSecrets } from "./mask-secrets.js";
import { parseToml } from "./parse-toml.js";

/** A file that can't be read gives an empty document with one error. */
export async function readDocument(path: string): Promise<ManifestDocument> {
  const name = displayPath(path);
  const chunks: Buffer[] = [];
  try {
    // `end` is inclusive: one byte more than the limit shows that the file is over it.
    for await (const chunk of createReadStream(path, { end: MAX_MANIFEST_BYTES })) {
      chunks.push(chunk as Buffer);
    }
  } catch (error) {
    return unreadable(name, "", {
      code: "manifest-unreadable",
      message: `cannot read the manifest ${name}: ${describeFileError(error)}`,
      help: "give the path of an `aifx.toml` file",
    });
  }

  const bytes = Buffer.concat(chunks);
  if (bytes.length > MAX_MANIFEST_BYTES) {
    return unreadable(name, "", {
      code: "manifest-too-large",
      message: `the manifest is larger than the limit of ${MAX_MANIFEST_BYTES / MEGABYTE} MB`,
      help: "check that this is the right file, or move other tools' data out of it",
    });
  }
  try {
    return await parseToml(name, decodeText(bytes));
  } catch (error) {
    if (!(error instanceof EncodingError)) throw error;
    const finding = { code: "encoding", message: error.problem, help: error.fix };
    return unreadable(name, error.textBefore, finding);
  }
}

/** From the working directory if the path is under it, and otherwise whole. */
export function displayPath(path: string): string {
  const near = relative(process.cwd(), path);
  return near === "" || near.split(sep)[0] === ".." || isAbsolute(near) ? path : near;
}

/** Points at the end of the text that could be read. */
function unreadable(name: string, textBefore: string, finding: Finding): ManifestDocument {
  const source = new Source(name, maskSecrets(new Source(name, textBefore).text));
  const end = source.text.length;
  const document = new ManifestDocument(name, {}, () => ({ source, start: end, end }));
  document.error([], finding);
  return document;
}
