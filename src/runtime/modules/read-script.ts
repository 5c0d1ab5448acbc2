import { statSync } from "node:fs";
import type { Diagnostic } from "../../support/diagnostic.js";
import { MAX_SOURCE_BYTES, MEGABYTE } from "../../support/limits.js";
import { Source } from "../../support/source.js";
import { decodeFile, readAtMost, readTextFile, type TextFile } from "../../support/system/files.js";

export function readScript(path: string, name: string): Source | Diagnostic {
  return scriptFrom(readTextFile(path, MAX_SOURCE_BYTES), name);
}

/** Nothing for any other kind of file. Of a pipe that holds too much, it gives too much. */
export function readPipe(path: string): Uint8Array | undefined {
  try {
    if (!statSync(path).isFIFO()) return undefined;
    return readAtMost(path, MAX_SOURCE_BYTES) ?? new Uint8Array(MAX_SOURCE_BYTES + 1);
  } catch {
    // `readScript` will say why.
    return undefined;
  }
}

/** How many bytes `readScript` would take in: none of a file that it will refuse. */
export function sizeToRead(path: string): number {
  try {
    const { size } = statSync(path);
    return size > MAX_SOURCE_BYTES ? 0 : size;
  } catch {
    return 0;
  }
}

/** `bytes` is missing if there were too many to read. */
export function scriptFromBytes(bytes: Uint8Array | undefined, name: string): Source | Diagnostic {
  return scriptFrom(decodeFile(bytes, MAX_SOURCE_BYTES), name);
}

function scriptFrom(file: TextFile, name: string): Source | Diagnostic {
  switch (file.kind) {
    case "text":
      return new Source(name, file.text);
    case "too-large":
      return tooLarge(name);
    case "unreadable":
      return unreadable(name, "", {
        code: "unreadable",
        message: `cannot read ${name}: ${file.reason}`,
      });
    case "encoding": {
      const { textBefore, problem, fix } = file.error;
      return unreadable(name, textBefore, { code: "encoding", message: problem, help: fix });
    }
  }
}

export function scriptFromText(text: string, name: string): Source | Diagnostic {
  const isTooLarge = text.length > MAX_SOURCE_BYTES || Buffer.byteLength(text) > MAX_SOURCE_BYTES;
  return isTooLarge ? tooLarge(name) : new Source(name, text);
}

function tooLarge(name: string): Diagnostic {
  return unreadable(name, "", {
    code: "limit-source-size",
    message: `source size limit exceeded: ${name} is larger than ${MAX_SOURCE_BYTES / MEGABYTE} MB`,
    help: "split it into modules, or keep data in a file that the script reads",
  });
}

/** Points at the end of the text that could be read. */
function unreadable(
  name: string,
  textBefore: string,
  details: Omit<Diagnostic, "severity" | "span">,
): Diagnostic {
  const source = new Source(name, textBefore);
  const end = source.text.length;
  return { severity: "error", span: { source, start: end, end }, ...details };
}
