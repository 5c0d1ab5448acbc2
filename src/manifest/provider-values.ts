import { TEMPLATE_FIELDS, VARIABLE_REFERENCE } from "../ai/index.js";
import { looksLikeKey } from "../data/secrets/rule.js";
import { isHeaderName, isHeaderValue } from "../support/http-header.js";
import { nearestName } from "../support/words.js";
import { quoteKey, type KeyPath, type ManifestDocument } from "./document.js";

// Checks of the strings in a provider's or a server's block that have a syntax of their own.
// No message quotes the string, which may hold a key.

/** Names and indexes only, as nearly every path is. These need no parser to be loaded. */
const PLAIN_JSON_PATH = /^\$(?:\.[A-Za-z_]\w*|\[(?:0|[1-9]\d{0,8})\])*$/;
const TEMPLATE_FIELD = /\{\{\s*([\w.-]*)\s*\}\}/g;

/** A key that passed for a variable's name would be printed when that variable is missing. */
export function checkVariable(document: ManifestDocument, path: KeyPath, name: string): boolean {
  if (name === name.toUpperCase() || !looksLikeKey(name)) return true;
  const help =
    'put the key in an environment variable, and give only its name, such as "MY_API_KEY"';
  reject(document, path, "looks like a key, where the name of a variable belongs", help);
  return false;
}

export function checkUrl(
  document: ManifestDocument,
  path: KeyPath,
  url?: string,
  example = "http://localhost:8000/v1/chat/completions",
): void {
  if (!url || !checkReferences(document, path, url)) return;
  // A variable may stand for the start of the URL, scheme and all.
  if (url.startsWith("${")) return;
  const filled = url.replace(VARIABLE_REFERENCE, "variable").replace(/:variable\b/g, ":1");
  if (/^https?:\/\/[^\s/]\S*$/i.test(filled) && URL.canParse(filled)) return;
  const help = `give the whole address, such as "${example}"`;
  reject(document, path, "must be an http:// or https:// URL", help);
}

/** A URL, or a path that is resolved against the provider's endpoint. */
export function checkLink(document: ManifestDocument, path: KeyPath, link?: string): void {
  if (!link) return;
  const isPath = !/^([\w+.-]+:|[/\\]{2})|\s/.test(link);
  if (isPath) checkReferences(document, path, link);
  else checkUrl(document, path, link, "http://localhost:8000/v1/embeddings");
}

export function checkHeader(document: ManifestDocument, path: KeyPath, value: string): void {
  if (!isHeaderName(String(path.at(-1)))) {
    document.error(path, {
      code: "manifest-value",
      message: `${quoteKey(path.slice(0, -1))} has a key that is not a header's name`,
      at: "key",
      help: "use letters, digits and dashes, with no space or colon",
    });
  }
  if (!isHeaderValue(value)) {
    const help = "remove line breaks and other characters that are not printable ASCII";
    reject(document, path, "cannot be sent as a header", help);
  }
  checkReferences(document, path, value);
}

export async function checkJsonPath(
  document: ManifestDocument,
  path: KeyPath,
  query?: string,
): Promise<void> {
  if (!query || PLAIN_JSON_PATH.test(query)) return;
  const { default: parse } = await import("jsonpath-rfc9535/parser");
  try {
    parse(query);
  } catch {
    const help = 'write it like "$.choices[0].text", and a name with a dash like "$[\'x-text\']"';
    reject(document, path, "is not a JSONPath", help);
  }
}

export function checkTemplate(document: ManifestDocument, path: KeyPath, template?: string): void {
  if (template === undefined) return;
  const known: readonly string[] = TEMPLATE_FIELDS;
  const fields = new Set(Array.from(template.matchAll(TEMPLATE_FIELD), (match) => match[1]!));
  for (const field of fields) {
    if (known.includes(field)) continue;
    const nearest = nearestName(field, known);
    const help = nearest
      ? `did you mean \`{{${nearest}}}\`?`
      : `the fields are ${known.map((name) => `{{${name}}}`).join(", ")}`;
    reject(document, path, `has the unknown field \`{{${field}}}\``, help);
  }
  try {
    // A number is valid both inside a string and as a value of its own.
    JSON.parse(template.replace(TEMPLATE_FIELD, "0"));
  } catch {
    const help = `write it like '{"model": "{{model}}", "messages": {{messages}}}'`;
    reject(document, path, "is not JSON once its fields are filled in", help);
  }
}

export function checkReferences(document: ManifestDocument, path: KeyPath, text: string): boolean {
  if (text.replace(VARIABLE_REFERENCE, "variable").includes("${")) {
    const help = "write `${NAME}`, with only letters, digits and `_` between the braces";
    reject(document, path, "has a `${` that doesn't name an environment variable", help);
    return false;
  }
  return [...text.matchAll(VARIABLE_REFERENCE)].every(([, name]) =>
    checkVariable(document, path, name!),
  );
}

export function warnIfUnused(document: ManifestDocument, path: KeyPath, setting: string): void {
  if (!document.has(path)) return;
  document.warn(path, {
    code: "manifest-unused-key",
    message: `${quoteKey(path)} is ignored with ${setting}`,
    at: "key",
    help: `remove \`${path.at(-1)}\`, or change ${setting}`,
  });
}

function reject(document: ManifestDocument, path: KeyPath, problem: string, help: string): void {
  document.error(path, { code: "manifest-value", message: `${quoteKey(path)} ${problem}`, help });
}
