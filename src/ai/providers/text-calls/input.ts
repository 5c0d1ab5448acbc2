/** A reading that pauses whenever it needs text that has not arrived, and in long work. */
export type TextReading<T> = Generator<void, T, void>;

/**
 * Text that arrives in pieces, read as if it were whole. A reader never learns where the pieces
 * end and never steps back, so its result is the same for any split, and its time is linear.
 */
export class ArrivingText {
  /** The last character that was taken. */
  previous = "";
  /** Whether the reader has paused for want of text. */
  isAwaited = false;
  private buffer = "";
  private at = 0;
  private taken = "";
  private hasEnded = false;

  push(text: string): void {
    this.buffer = this.buffer.slice(this.at) + text;
    this.at = 0;
    this.isAwaited = false;
  }

  end(): void {
    this.hasEnded = true;
    this.isAwaited = false;
  }

  get hasTaken(): boolean {
    return this.taken !== "";
  }

  /** All that was taken since the last call. */
  drain(): string {
    const { taken } = this;
    this.taken = "";
    return taken;
  }

  /** The next character, or "" at the end. */
  *peek(): TextReading<string> {
    while (this.at === this.buffer.length && !this.hasEnded) yield* this.awaitMore();
    return this.buffer[this.at] ?? "";
  }

  /** Takes the longest of the words that comes next, if any does. */
  *accept(...words: readonly string[]): TextReading<string | undefined> {
    const mayYetCome = (word: string): boolean =>
      word.length > this.buffer.length - this.at && word.startsWith(this.buffer.slice(this.at));
    while (!this.hasEnded && words.some(mayYetCome)) yield* this.awaitMore();
    let longest = "";
    for (const word of words) {
      if (word.length > longest.length && this.buffer.startsWith(word, this.at)) longest = word;
    }
    return this.advance(longest.length) || undefined;
  }

  /** Takes characters for as long as `wants` does, and gives them to `deliver` as they come. */
  *stream(
    wants: (character: string) => boolean,
    deliver: (text: string) => void,
  ): TextReading<void> {
    while ((yield* this.peek()) !== "") {
      let end = this.at;
      while (end < this.buffer.length && wants(this.buffer[end]!)) end++;
      if (end > this.at) deliver(this.advance(end - this.at));
      if (end < this.buffer.length) return;
    }
  }

  *takeWhile(wants: (character: string) => boolean): TextReading<string> {
    let text = "";
    yield* this.stream(wants, (piece) => (text += piece));
    return text;
  }

  *takeSpace(): TextReading<string> {
    return yield* this.takeWhile(isSpace);
  }

  /** Gives `deliver` the text up to the first of the marks. Returns the mark, which is taken too. */
  *streamUntil(
    marks: readonly string[],
    deliver: (text: string) => void,
  ): TextReading<string | undefined> {
    const starts = marks.map((mark) => mark[0]);
    for (;;) {
      yield* this.stream((character) => !starts.includes(character), deliver);
      const mark = yield* this.accept(...marks);
      if (mark !== undefined || (yield* this.peek()) === "") return mark;
      deliver(this.advance(1));
    }
  }

  /** Only for characters that `peek` has shown to be there. */
  advance(count: number): string {
    const text = this.buffer.slice(this.at, this.at + count);
    this.at += count;
    this.taken += text;
    this.previous = text.at(-1) ?? this.previous;
    return text;
  }

  private *awaitMore(): TextReading<void> {
    this.isAwaited = true;
    yield;
  }
}

export function isSpace(character: string): boolean {
  return character === " " || character === "\n" || character === "\t" || character === "\r";
}
