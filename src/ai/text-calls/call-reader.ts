import type { Work } from "../../support/work.js";
import type { ToolCall } from "../conversation.js";
import type { Tool } from "../request.js";
import { Brackets } from "../tolerant-json/brackets.js";
import { writeTree, type JsonMembers } from "../tolerant-json/tree.js";
import { jsonArguments, keywordArguments, taggedValue } from "./arguments.js";
import type { Input, Reading } from "./input.js";
import { ARGUMENT_KEYS, LABEL_KEYS, NAME_KEYS, OPENERS } from "./markers.js";

/** The more that the place speaks for a call, the more notations count as one. */
export type Setting = "in prose" | "at line start" | "marked";

type Calls = Reading<ToolCall[] | undefined>;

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
    private readonly input: Input,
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
  private *keyValueElements(tool: Tool): Reading<JsonMembers | undefined> {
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
  ): Reading<JsonMembers | undefined> {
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

  private *jsonArguments(): Reading<JsonMembers | undefined> {
    return yield* jsonArguments(yield* this.bracketed(), this.work);
  }

  /** The id is left for the pipeline to give. */
  private *callOf({ name }: Tool, members: JsonMembers | undefined): Calls {
    if (!members) return undefined;
    this.work.hold(CALL_BYTES);
    return [{ id: "", name, arguments: yield* writeTree(members, this.work) }];
  }

  /** Takes an object or a string, or the rest of an open bracket. Gives "" if it never ends. */
  private *bracketed(opened = ""): Reading<string> {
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

  private *toolName(): Reading<Tool | undefined> {
    const names = this.namesByInitial.get(yield* this.input.peek()) ?? [];
    const name = yield* this.input.accept(...names);
    return name === undefined ? undefined : this.tools.get(name);
  }

  /** What `content` reads, between quotes of either kind or none. */
  private *quoted<T>(content: Reading<T | undefined>): Reading<T | undefined> {
    const quote = yield* this.input.accept('"', "'");
    const result = yield* content;
    if (result === undefined || quote === undefined) return result;
    return (yield* this.input.accept(quote)) ? result : undefined;
  }

  private *next(...words: readonly string[]): Reading<string | undefined> {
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
