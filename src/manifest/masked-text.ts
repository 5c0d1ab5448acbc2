import { VARIABLE_REFERENCE } from "../ai/index.js";
import { looksLikeKey } from "../data/secrets/rule.js";
import type { Schema } from "./schema-types.js";
import { manifestSchema } from "./schema.js";

/** A comment, a string (closed or not), a bare word, or a mark that gives structure. */
export const TOML_TOKEN =
  /#.*|"""[^]*?(?:"{3,5}|$)|'''[^]*?(?:'{3,5}|$)|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|[^\s"'#=,[\]{}]+|[=,[\]{\n]/g;

export function maskKeyLikeWords(text: string): string {
  return text.replace(/[\w-]+/g, (word) => (looksLikeKey(word) ? stars(word) : word));
}

/**
 * The text of a manifest as diagnostics may show it, with every offset unchanged. A secret can look
 * like anything, so a value is shown only under a key that is known to be harmless, and comments
 * are blanked. It works on tokens because the file may not parse.
 */
export function maskSecrets(text: string): string {
  const harmless = new Set(keysOfPlainValues(manifestSchema));
  const endOfKey = /[ \t]*[=.]/y;
  let key = "";
  let previous = "\n";
  let openArrays = 0;
  let inHeader = false;

  const masked = text.replace(TOML_TOKEN, (token: string, offset: number) => {
    const before = previous;
    if (token.startsWith("#")) return " ".repeat(token.length);
    previous = token;
    if (token === "\n") {
      inHeader = false;
      if (openArrays === 0) key = "";
    } else if (token === "[" && !inHeader) {
      if (before === "\n" && openArrays === 0) inHeader = true;
      else openArrays++;
    } else if (token === "]") {
      openArrays = Math.max(0, openArrays - 1);
    } else if (!["=", ",", "{"].includes(token) && !inHeader) {
      endOfKey.lastIndex = offset + token.length;
      const isKey = endOfKey.test(text) || (before === "\n" && token.endsWith(":"));
      if (!isKey || before === "=") return maskValue(token, harmless.has(key) ? key : undefined);
      key = token.replace(/["':]/g, "").split(".").at(-1)!;
    }
    return token;
  });
  return maskKeyLikeWords(masked);
}

function maskValue(token: string, harmlessKey: string | undefined): string {
  if (/^(?:true|false|[-+]?[\d._]{1,7})$/.test(token)) return token;
  if (harmlessKey === "env" && /^["']?[A-Z_][A-Z\d_]*["']?$/.test(token)) return token;
  if (harmlessKey !== undefined && !["env", "args", "request_template"].includes(harmlessKey)) {
    // A URL can hold a password, and a key in its query.
    return token.replace(/(?<=:\/\/)[^/\s]*(?=@)|(?<=[^[]\?)[^"'\s]+/g, starsAroundVariables);
  }
  const [, open = "", content = "", close = ""] = /^(["']{0,3})([^]*?)(["']{0,3})$/.exec(token)!;
  return open + starsAroundVariables(content) + close;
}

function starsAroundVariables(text: string): string {
  // Splitting on a pattern with one group puts the variables' names at the odd indexes.
  const pieces = text.split(VARIABLE_REFERENCE);
  return pieces.map((piece, index) => (index % 2 === 1 ? `\${${piece}}` : stars(piece))).join("");
}

function stars(text: string): string {
  return text.replace(/[^\n]/g, "*");
}

/** A string where a table belongs, as in `auth = "…"`, may well be the key itself. */
function keysOfPlainValues(schema: Schema): string[] {
  const inner = [schema.items, schema.additionalProperties].filter((each) => each !== undefined);
  return [
    ...inner.flatMap(keysOfPlainValues),
    ...Object.entries(schema.properties ?? {}).flatMap(([key, value]) => [
      ...(value.type === "object" ? [] : [key]),
      ...keysOfPlainValues(value),
    ]),
  ];
}
