/**
 * Reads `--env-file`. `dotenv` says what an entry means, but passes over whatever it can't read, so it
 * is given one entry at a time. No message quotes a line, which may hold a secret.
 */
import { statSync } from "node:fs";
import type { Environment } from "../../ai/index.js";
import { MAX_MANIFEST_BYTES } from "../../support/limits.js";
import { readTextFile } from "../../support/system/files.js";
import { Refusal } from "./invocation.js";

const NOTHING_MORE = /^\s*(#|$)/;
const OPENING_QUOTE = /^[^=:]*[=:]\s*(["'`])/;
const AFTER_QUOTES = /^([^=:]*[=:]\s*(["'`]).*?\2).*/;
const HASH_IN_BARE_VALUE = /^[^"'`#]*[^\s"'`#]#/;

export async function readEnvFile(
  path: string,
  warn: (message: string) => void,
): Promise<Environment> {
  const file = readTextFile(path, MAX_MANIFEST_BYTES);
  if (file.kind !== "text") throw new Refusal(`--env-file: cannot read ${path}: ${file.reason}`);
  // Node looks for this flag among a script's arguments too, and reads the file before we start.
  if (file.text === "" && isPipe(path)) {
    const remedy = 'give a file, or start the command as `node -- "$(which aifx)" …`';
    throw new Refusal(`--env-file: ${path} is a pipe that Node has emptied already; ${remedy}`);
  }
  const { parse } = (await import("dotenv")).default;
  const lines = file.text.split(/\r\n?|\n/);
  const variables: Record<string, string> = {};
  for (let first = 0; first < lines.length; first++) {
    const line = lines[first]!;
    if (NOTHING_MORE.test(line)) continue;
    const place = `--env-file: ${path}:${first + 1}`;
    const last = lastLineOfEntry(lines, first);
    if (last === undefined) warn(`${place}: the value opens a quote, but does not end with one`);
    const text =
      last === undefined
        ? line.replace(AFTER_QUOTES, "$1")
        : lines.slice(first, last + 1).join("\n");
    const entry = parse(text);
    const [name] = Object.keys(entry);
    if (name === undefined) {
      warn(`${place}: expected NAME=value, or a comment that starts with #; the line is left out`);
      continue;
    }
    if (HASH_IN_BARE_VALUE.test(line)) {
      warn(`${place}: the # in the value of ${name} starts a comment; quote the value to keep it`);
    }
    Object.assign(variables, entry);
    first = last ?? first;
  }
  return variables;
}

function isPipe(path: string): boolean {
  const stats = statSync(path);
  return stats.isFIFO() || stats.isSocket();
}

/** A quoted value may span lines. Gives nothing if it is not closed, or if text follows it. */
function lastLineOfEntry(lines: readonly string[], first: number): number | undefined {
  const [opening, quote] = OPENING_QUOTE.exec(lines[first]!) ?? [];
  if (opening === undefined || opening.includes("#")) return first;
  const rest = lines[first]!.slice(opening.length);
  if (new RegExp(`${quote}\\s*(#|$)`).test(rest)) return first;

  const closing = new RegExp(`(?<!\\\\)${quote}`);
  for (let index = first; index < lines.length; index++) {
    const text = index === first ? rest : lines[index]!;
    const end = text.search(closing);
    if (end >= 0) return NOTHING_MORE.test(text.slice(end + 1)) ? index : undefined;
  }
  return undefined;
}
