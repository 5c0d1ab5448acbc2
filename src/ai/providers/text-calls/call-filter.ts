import { Brackets } from "../../../data/json/tolerant.js";
import type { Pausable, Work } from "../../../support/work.js";
import type { Tool, ToolCall } from "../../model/request.js";
import { CallReader, endsData, isNameCharacter, type Setting } from "./call-reader.js";
import { ArrivingText, isSpace, type TextReading } from "./input.js";

/** Any of these may follow any call, since servers swallow some markers and pass on others. */
const CLOSERS: readonly string[] = [
  "</tool_call>",
  "</tool_calls>",
  "</function_call>",
  "</tools>",
  "<|eom_id|>",
  "<|eot_id|>",
  "<|python_end|>",
  "<|/tool_call|>",
  "<|tool_call_end|>",
  "[END_TOOL_REQUEST]",
];

/** A fence in any other language holds code for the reader. */
const CALL_FENCES: readonly string[] = ["", "json", "xml", "tool", "tool_call", "tool_code"];

const FENCE_LENGTH = 3;

/** Takes calls out of a text that arrives in pieces. A text without any passes unchanged. */
export class CallFilter {
  readonly calls: ToolCall[] = [];
  private readonly input = new ArrivingText();
  private readonly reader: CallReader;
  private readonly reading = this.read();
  private released = "";
  /** White space is held too: it goes if a call follows and no text does. */
  private gap = "";
  private hasText = false;
  private isLineStart = true;

  constructor(tools: readonly Tool[], work: Work) {
    this.reader = new CallReader(this.input, tools, work);
  }

  /** Whether a marker announced a call that is broken, cut off, or to a tool not on offer. */
  get hasUnreadableCall(): boolean {
    return this.reader.unreadable > 0;
  }

  /** Returns the text that is now known not to be a call. */
  push(text: string): Pausable<string> {
    this.input.push(text);
    return this.resume();
  }

  end(): Pausable<string> {
    this.input.end();
    return this.resume();
  }

  private *resume(): Pausable<string> {
    while (!this.reading.next().done && !this.input.isAwaited) yield;
    const { released } = this;
    this.released = "";
    return released;
  }

  private *read(): TextReading<void> {
    const { input } = this;
    let followsCall = false;
    // What stands after a call: it goes if another call follows.
    let tail = "";
    for (;;) {
      const space = yield* input.takeSpace();
      const next = yield* input.peek();
      input.drain();
      if (followsCall) tail += space;
      else this.gap += space;
      if (space.includes("\n")) this.isLineStart = true;
      if (next === "") break;

      if (followsCall && (yield* input.accept(...CLOSERS))) continue;
      if (followsCall && (next === "," || next === ";")) {
        tail += input.advance(1);
        continue;
      }
      const setting = followsCall || this.isLineStart ? "at line start" : "in prose";
      const fence = yield* input.takeWhile((character) => character === "`");
      const calls = yield* this.callsAfter(fence, setting);
      if (calls !== undefined) {
        for (const call of calls) this.calls.push(call);
        this.gap ||= tail.replace(/[,;]/g, "");
        followsCall = true;
        tail = "";
        continue;
      }
      if (followsCall) this.gap = this.hasText ? joint(this.gap, tail) : "";
      followsCall = false;
      tail = "";
      yield* fence === "" ? this.passProse() : this.passCode(fence.length);
    }
    if (!followsCall) this.released += this.gap;
  }

  private *callsAfter(fence: string, setting: Setting): TextReading<ToolCall[] | undefined> {
    const { input, reader } = this;
    if (fence === "") {
      const next = yield* input.peek();
      const isInWord = isNameCharacter(input.previous) && isNameCharacter(next);
      return reader.mayStartWith(next) && !isInWord ? yield* reader.read(setting) : undefined;
    }
    if (fence.length < FENCE_LENGTH) return undefined;
    const language = (yield* input.takeWhile(isNameCharacter)).toLowerCase();
    if (!CALL_FENCES.includes(language)) return undefined;

    // A block is all calls, or it is text.
    const calls: ToolCall[] = [];
    for (;;) {
      yield* input.takeWhile((character) => isSpace(character) || ",;".includes(character));
      if (calls.length > 0) {
        if (yield* input.accept(...CLOSERS)) continue;
        if ((yield* input.peek()) === "" || (yield* input.accept(fence))) return calls;
      }
      const more = yield* reader.read(language.startsWith("tool") ? "marked" : "at line start");
      if (more === undefined) return undefined;
      for (const call of more) calls.push(call);
    }
  }

  /** Passes on what was no call, with the rest of any JSON that it began: that holds only data. */
  private *passProse(): TextReading<void> {
    const { input } = this;
    if (!input.hasTaken) input.advance(1);
    const text = input.drain();
    const brackets = new Brackets();
    for (const character of text) brackets.feed(character);
    this.release(text);

    let isLineBlank = false;
    const continuesData = (character: string): boolean => {
      // A stray bracket or quote in prose must not hide the calls that come after it.
      if (character === "\n" && (isLineBlank || brackets.isInString)) return false;
      isLineBlank = character === "\n" || (isLineBlank && isSpace(character));
      if (!brackets.isOpen || endsData(character, brackets)) return false;
      brackets.feed(character);
      return true;
    };
    if (brackets.isOpen && /[[{]/.test(text)) yield* this.pass(continuesData);
    else if (isNameCharacter(input.previous)) yield* this.pass(isNameCharacter);
  }

  /** Code is quoted, not meant. It ends at as many backticks, and inline code with its line too. */
  private *passCode(backticks: number): TextReading<void> {
    const isInline = backticks < FENCE_LENGTH;
    this.release(this.input.drain());
    for (;;) {
      yield* this.pass((character) => character !== "`" && !(isInline && character === "\n"));
      let count = 0;
      yield* this.pass((character) => character === "`" && ++count > 0);
      if (count === 0 || count >= backticks) return;
    }
  }

  private *pass(wants: (character: string) => boolean): TextReading<void> {
    yield* this.input.stream(wants, () => this.release(this.input.drain()));
  }

  private release(text: string): void {
    const visible = text.trimEnd();
    const space = text.slice(visible.length);
    if (visible !== "") {
      this.released += this.gap + visible;
      this.gap = "";
      this.hasText = true;
      this.isLineStart = false;
    }
    this.gap += space;
    if (space.includes("\n")) this.isLineStart = true;
  }
}

/** What joins the texts on either side of a call. Punctuation after it belongs to the sentence. */
function joint(before: string, after: string): string {
  return after.trim() === "" ? before || after : after;
}
