import { maskKeyLikeWords } from "./masked-text.js";

/** Keys and array indexes, from the top of a manifest. */
export type KeyPath = readonly (string | number)[];

export function isTable(value: unknown): value is Readonly<Record<string, unknown>> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

/** Such as `ai_provider[0].auth.env`. */
export function formatKeyPath(path: KeyPath): string {
  const steps = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${formatKey(key)}`));
  return steps.join("").replace(/^\./, "");
}

/** A key path in backticks, for a message. */
export function quoteKey(path: KeyPath): string {
  return path.length === 0 ? "the manifest" : `\`${maskKeyLikeWords(formatKeyPath(path))}\``;
}

/** `key = value`, ready to paste. */
export function formatAssignment(key: string, value: unknown): string {
  return `${formatKey(key)} = ${formatValue(value)}`;
}

export function formatValue(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(formatValue).join(", ")}]`;
  if (isTable(value)) {
    const entries = Object.entries(value).map(([key, each]) => formatAssignment(key, each));
    return `{ ${entries.join(", ")} }`;
  }
  const readsBetterLiteral = typeof value === "string" && /"/.test(value) && !/['\n]/.test(value);
  return readsBetterLiteral ? `'${value}'` : JSON.stringify(value);
}

function formatKey(key: string): string {
  return /^[\w-]+$/.test(key) ? key : JSON.stringify(key);
}
