/** Reads a call's arguments from the notations that models use. Nothing is completed or guessed. */
import { asArray, asObject, asText } from "../../data/json/read.js";
import type { Pausable, Work } from "../../support/work.js";
import type { Tool } from "../request.js";
import { parseValueAt, parseWhole } from "../tolerant-json/parse.js";
import { JsonNumber, TREE_BYTES, type JsonMembers, type JsonTree } from "../tolerant-json/tree.js";

const KEYWORD = /\s*([A-Za-z_][\w-]*)\s*=\s*/y;
const SEPARATOR = /\s*(?:,\s*|$)/y;
const LOCAL_REFERENCE = /^#\/(\$defs|definitions)\/([^/]+)$/;

/** An object, or a string that holds one, as in OpenAI's format. */
export function* jsonArguments(text: string, work: Work): Pausable<JsonMembers | undefined> {
  let parsed = yield* parseWhole(text, work);
  if (parsed.ok && typeof parsed.tree === "string")
    parsed = yield* parseWhole(parsed.tree || "{}", work);
  return parsed.ok && parsed.tree instanceof Map ? parsed.tree : undefined;
}

/** What stands between the parentheses of `f(city="Oslo", days=2)`. */
export function* keywordArguments(text: string, work: Work): Pausable<JsonMembers | undefined> {
  const members: JsonMembers = new Map();
  const source = text.trim();
  let at = 0;
  while (at < source.length) {
    const keyword = matchAt(KEYWORD, source, at);
    if (!keyword || members.has(keyword[1]!)) return undefined;
    const value = yield* parseValueAt(source, at + keyword[0].length, work);
    const separator = value.ok && matchAt(SEPARATOR, source, value.end);
    if (!value.ok || !separator) return undefined;
    work.hold(TREE_BYTES.member);
    yield;
    members.set(keyword[1]!, value.tree);
    at = value.end + separator[0].length;
  }
  return members;
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/** Between tags a value has no quotes, so only the schema can tell 7 from "7". */
export function* taggedValue(
  text: string,
  tool: Tool,
  key: string,
  work: Work,
): Pausable<JsonTree> {
  const parsed = yield* parseWhole(text, work);
  if (!parsed.ok) return text;
  const types = typesOfParameter(tool, key);
  if (!types.has("string")) return parsed.tree;
  const { tree } = parsed;
  return typeof tree !== "string" && typesOf(tree).some((type) => types.has(type)) ? tree : text;
}

function typesOf(tree: JsonTree): string[] {
  if (tree instanceof JsonNumber) return ["number", "integer"];
  if (tree === null) return ["null"];
  if (Array.isArray(tree)) return ["array"];
  return [typeof tree];
}

function typesOfParameter({ parameters }: Tool, key: string): Set<unknown> {
  const root = asObject(parameters);
  const types = new Set<unknown>();
  const schemas = new Set([asObject(root.properties)[key]]);
  for (const found of schemas) {
    const schema = asObject(found);
    for (const type of [schema.type].flat()) types.add(type);
    if ([schema.const, ...asArray(schema.enum)].some((value) => typeof value === "string")) {
      types.add("string");
    }
    for (const branch of [schema.anyOf, schema.oneOf, schema.allOf].flatMap(asArray)) {
      schemas.add(branch);
    }
    const reference = LOCAL_REFERENCE.exec(asText(schema.$ref) ?? "");
    if (reference) schemas.add(asObject(root[reference[1]!])[reference[2]!]);
  }
  return types;
}
