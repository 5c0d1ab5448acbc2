import { isSpace } from "./input.js";

/** Follows JSON-like text a character at a time, to tell where its outermost bracket closes. */
export class Brackets {
  depth = 0;
  private quote = "";
  private isEscaped = false;
  private lastVisible = "";

  get isOpen(): boolean {
    return this.depth > 0;
  }

  get isInString(): boolean {
    return this.quote !== "";
  }

  /** Returns false, and forgets the open brackets, at a character that shows this is not data. */
  feed(character: string): boolean {
    if (this.isInString) {
      if (character === this.quote && !this.isEscaped) this.quote = "";
      this.isEscaped = character === "\\" && !this.isEscaped;
    } else if (character === "<" || character === "`") {
      this.depth = 0;
      return false;
    } else if ("{[(".includes(character)) {
      this.depth++;
    } else if (this.isOpen) {
      if ("}])".includes(character)) this.depth--;
      // Anywhere but at the start of a value, `'` is an apostrophe.
      const opensString =
        character === "'" ? "{[(,:=".includes(this.lastVisible) : character === '"';
      if (opensString) this.quote = character;
    }
    if (!isSpace(character)) this.lastVisible = character;
    return true;
  }
}
