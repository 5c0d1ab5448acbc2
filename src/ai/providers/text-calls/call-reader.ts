import { asArray, asObject, asText } from "../../../data/json/read.js";
import { Brackets } from "../../../data/json/tolerant.js";
import {
  JsonNumber,
  parseValueAt,
  parseWhole,
  TREE_BYTES,
  writeTree,
  type JsonMembers,
  type JsonTree,
} from "../../../data/json/tree.js";
import { matchAt } from "../../../support/search.js";
import type { Pausable, Work } from "../../../support/work.js";
import type { Tool, ToolCall } from "../../model/request.js";
import type { ArrivingText, TextReading } from "./input.js";

/** What chat templates put before a call. */
const OPENERS: readonly string[] = [
  "<tool_call>", // Hermes, Qwen, GLM
  "<tool_calls>",
  "<function_call>",
  "<tools>",
  "[TOOL_CALLS]", // Mistral
  "<|python_tag|>", // Llama 3
  "<|python_start|>", // Llama 4
  "<|tool_call|>", // Granite, Phi
  "<|tool_call_start|>", // LFM
  "[TOOL_REQUEST]", // LM Studio's prompt for models without a format of their own
];

/** The keys of a call written as a JSON object. An object with any other key is data. */
const NAME_KEYS: readonly string[] = ["name", "tool", "tool_name", "function"];
const ARGUMENT_KEYS: readonly string[] = ["arguments", "parameters", "args", "input"];
const LABEL_KEYS: readonly string[] = ["id", "type"];

/** The more that the place speaks for a call, the more notations count as one. */
export type Setting = "in prose" | "at line start" | "marked";

type Calls = TextReading<ToolCall[] | undefined>;

const FUNCTION_TAG = "<function=";
const PARAMETER_TAG = "<parameter=";
const ENVELOPE_KEYS = [...NAME_KEYS, ...ARGUMENT_KEYS, ...LABEL_KEYS, "tool_calls"];
/** As deep as `{"tool_calls": [{"function": {…}}]}`. */
const MAX_ENVELOPES = 3;
/** What a call takes on its way to the script, beyond its arguments. */
const CALL_BYTES = 1000;

/** The notations of a call. Each gives up at the first character that rules it out. */
export class CallReader {
  /** How many times a marker announced a call that could not be read. */
  unreadable = 0;
  private readonly tools: ReadonlyMap<string, Tool>;
  private readonly namesByInitial = new Map<string, string[]>();

  constructor(
    private readonly input: ArrivingText,
    tools: readonly Tool[],
    private readonly work: Work,
  ) {
    this.tools = new Map([
      ...tools.map((tool) => [`functions.${tool.name}`, tool] as const),
      ...tools.map((tool) => [tool.name, tool] as const),
    ]);
    for (const name of this.tools.keys()) {
      const initial = name.charAt(0);
      this.namesByInitial.set(initial, [...(this.namesByInitial.get(initial) ?? []), name]);
    }
  }

  mayStartWith(character: string): boolean {
    return "<[{".includes(character) || this.namesByInitial.has(character);
  }

  *read(setting: Setting): Calls {
    let marker = yield* this.input.accept(...OPENERS, FUNCTION_TAG);
    if (marker === undefined) return yield* this.unmarked(setting);
    while (marker !== undefined && marker !== FUNCTION_TAG) {
      marker = yield* this.next(...OPENERS, FUNCTION_TAG);
    }
    const calls = marker ? yield* this.functionElement() : yield* this.unmarked("marked");
    if (calls === undefined) this.unreadable++;
    return calls;
  }

  private *unmarked(setting: Setting, depth = 0): Calls {
    if (!(yield* this.input.accept("["))) return yield* this.single(setting, depth);
    const calls: ToolCall[] = [];
    do {
      yield* this.input.takeSpace();
      if (calls.length > 0 && (yield* this.input.peek()) === "]") break;
      const more = yield* this.single(setting, depth, true);
      if (more === undefined) return undefined;
      for (const call of more) calls.push(call);
    } while (yield* this.next(","));
    return (yield* this.next("]")) ? calls : undefined;
  }

  private *single(setting: Setting, depth: number, isListed = false): Calls {
    if (yield* this.input.accept("{")) return yield* this.envelope(setting, depth + 1);
    const isMethod = this.input.previous === ".";
    const tool = yield* this.toolName();
    if (tool === undefined) return undefined;
    if (setting !== "in prose") yield* this.input.takeSpace();
    if (yield* this.input.accept("[CALL_ID]")) yield* this.input.takeWhile(isNameCharacter);
    if (yield* this.input.accept("[ARGS]")) yield* this.input.takeSpace();

    const next = yield* this.input.peek();
    if (next === "{") return yield* this.callOf(tool, yield* this.jsonArguments());
    if (next === "(" && !isMethod) {
      // A line that begins `search()` is more often about the tool than a call to it.
      const mayBeEmpty = setting === "marked" || isListed;
      return yield* this.callOf(
        tool,
        yield* this.parenthesized(setting !== "in prose" || isListed, mayBeEmpty),
      );
    }
    return setting === "marked"
      ? yield* this.callOf(tool, yield* this.keyValueElements(tool))
      : undefined;
  }

  /** `{"name": …, "arguments": …}` and its variants, after the brace. */
  private *envelope(setting: Setting, depth: number): Calls {
    if (depth > MAX_ENVELOPES) return undefined;
    let tool: Tool | undefined;
    let members: JsonMembers | undefined;
    let inner: ToolCall[] | undefined;
    do {
      yield* this.input.takeSpace();
      if ((yield* this.input.peek()) === "}") break;
      const key = yield* this.quoted(this.input.accept(...ENVELOPE_KEYS));
      if (key === undefined || !(yield* this.next(":"))) return undefined;
      yield* this.input.takeSpace();
      const next = yield* this.input.peek();
      if (key === "tool_calls" || (key === "function" && next === "{")) {
        inner = inner ? undefined : yield* this.unmarked(setting, depth);
        if (inner === undefined) return undefined;
      } else if (NAME_KEYS.includes(key)) {
        tool = tool ? undefined : yield* this.quoted(this.toolName());
        if (tool === undefined) return undefined;
      } else if (ARGUMENT_KEYS.includes(key)) {
        if (members || (next !== "{" && next !== '"')) return undefined;
        members = yield* this.jsonArguments();
        if (members === undefined) return undefined;
      } else if ((yield* this.quoted(this.input.takeWhile(isNameCharacter))) === undefined) {
        return undefined;
      }
    } while (yield* this.next(","));

    if (!(yield* this.next("}"))) return undefined;
    if (inner) return tool || members ? undefined : inner;
    if (!tool) return undefined;
    return yield* this.callOf(tool, members ?? (setting === "marked" ? new Map() : undefined));
  }

  /** `<function=NAME>`, holding `<parameter=KEY>` elements or one JSON object. */
  private *functionElement(): Calls {
    const tool = yield* this.toolName();
    if (tool === undefined || !(yield* this.input.accept(">"))) return undefined;
    yield* this.input.takeSpace();
    if ((yield* this.input.peek()) === "{") {
      const calls = yield* this.callOf(tool, yield* this.jsonArguments());
      if (calls) yield* this.next("</function>");
      return calls;
    }

    const ends = ["</function>", "</tool_call>"];
    const members: JsonMembers = new Map();
    let tag = yield* this.next(PARAMETER_TAG, ...ends);
    while (tag?.endsWith(PARAMETER_TAG)) {
      const key = yield* this.input.takeWhile((character) => !"<>\n".includes(character));
      if (members.has(key) || !(yield* this.input.accept(">"))) return undefined;
      let text = "";
      // Models leave out the closing tag now and then.
      const marks = ["</parameter>", `\n${PARAMETER_TAG}`, "\n</function>"];
      tag = yield* this.input.streamUntil(marks, (piece) => (text += piece));
      members.set(
        key,
        yield* taggedValue(text.replace(/^\r?\n|\r?\n$/g, ""), tool, key, this.work),
      );
      if (tag === "</parameter>") tag = yield* this.next(PARAMETER_TAG, ...ends);
    }
    return tag === undefined ? undefined : yield* this.callOf(tool, members);
  }

  /** GLM's `<arg_key>` and `<arg_value>` pairs, up to the end of the call. */
  private *keyValueElements(tool: Tool): TextReading<JsonMembers | undefined> {
    const members: JsonMembers = new Map();
    while (yield* this.next("<arg_key>")) {
      const key = yield* this.input.takeWhile((character) => !"<\n".includes(character));
      const isKey = (yield* this.next("</arg_key>")) && (yield* this.next("<arg_value>"));
      if (!isKey || members.has(key)) return undefined;
      let text = "";
      yield* this.input.streamUntil(["</arg_value>"], (piece) => (text += piece));
      members.set(key, yield* taggedValue(text, tool, key, this.work));
    }
    return (yield* this.input.accept("</tool_call>")) ? members : undefined;
  }

  private *parenthesized(
    takesKeywords: boolean,
    mayBeEmpty: boolean,
  ): TextReading<JsonMembers | undefined> {
    yield* this.next("(");
    yield* this.input.takeSpace();
    const next = yield* this.input.peek();
    if (next === "{") {
      const members = yield* this.jsonArguments();
      return members && (yield* this.next(")")) ? members : undefined;
    }
    if (next === ")" ? !mayBeEmpty : !takesKeywords) return undefined;
    const key = yield* this.input.takeWhile(isNameCharacter);
    yield* this.input.takeSpace();
    if ((yield* this.input.peek()) !== (key === "" ? ")" : "=")) return undefined;
    const rest = yield* this.bracketed("(");
    return rest === "" ? undefined : yield* keywordArguments(key + rest.slice(0, -1), this.work);
  }

  private *jsonArguments(): TextReading<JsonMembers | undefined> {
    return yield* jsonArguments(yield* this.bracketed(), this.work);
  }

  /** The id is left for the pipeline to give. */
  private *callOf({ name }: Tool, members: JsonMembers | undefined): Calls {
    if (!members) return undefined;
    this.work.hold(CALL_BYTES);
    return [{ id: "", name, arguments: yield* writeTree(members, this.work) }];
  }

  /** Takes an object or a string, or the rest of an open bracket. Gives "" if it never ends. */
  private *bracketed(opened = ""): TextReading<string> {
    const brackets = new Brackets();
    const outerDepth = opened === "" ? 1 : 0;
    brackets.feed(opened || "(");
    let isWhole = false;
    const text = yield* this.input.takeWhile((character) => {
      if (isWhole || endsData(character, brackets)) return false;
      brackets.feed(character);
      isWhole = brackets.depth === outerDepth && !brackets.isInString;
      return true;
    });
    return isWhole ? text : "";
  }

  private *toolName(): TextReading<Tool | undefined> {
    const names = this.namesByInitial.get(yield* this.input.peek()) ?? [];
    const name = yield* this.input.accept(...names);
    return name === undefined ? undefined : this.tools.get(name);
  }

  /** What `content` reads, between quotes of either kind or none. */
  private *quoted<T>(content: TextReading<T | undefined>): TextReading<T | undefined> {
    const quote = yield* this.input.accept('"', "'");
    const result = yield* content;
    if (result === undefined || quote === undefined) return result;
    return (yield* this.input.accept(quote)) ? result : undefined;
  }

  private *next(...words: readonly string[]): TextReading<string | undefined> {
    yield* this.input.takeSpace();
    return yield* this.input.accept(...words);
  }
}

/** A tag or a fence shows that the brackets which are open will never close. */
export function endsData(character: string, brackets: Brackets): boolean {
  return !brackets.isInString && (character === "<" || character === "`");
}

export function isNameCharacter(character: string): boolean {
  return /[\w-]/.test(character);
}

// Reads a call's arguments from the notations that models use. Nothing is completed or guessed.

const KEYWORD = /\s*([A-Za-z_][\w-]*)\s*=\s*/y;
const SEPARATOR = /\s*(?:,\s*|$)/y;
const LOCAL_REFERENCE = /^#\/(\$defs|definitions)\/([^/]+)$/;

/** An object, or a string that holds one, as in OpenAI's format. */
function* jsonArguments(text: string, work: Work): Pausable<JsonMembers | undefined> {
  let parsed = yield* parseWhole(text, work);
  if (parsed.ok && typeof parsed.tree === "string")
    parsed = yield* parseWhole(parsed.tree || "{}", work);
  return parsed.ok && parsed.tree instanceof Map ? parsed.tree : undefined;
}

/** What stands between the parentheses of `f(city="Oslo", days=2)`. */
function* keywordArguments(text: string, work: Work): Pausable<JsonMembers | undefined> {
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

/** Between tags a value has no quotes, so only the schema can tell 7 from "7". */
function* taggedValue(text: string, tool: Tool, key: string, work: Work): Pausable<JsonTree> {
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
