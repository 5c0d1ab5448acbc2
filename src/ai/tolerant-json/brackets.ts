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

  feed(character: string): void {
    if (this.isInString) {
      if (character === this.quote && !this.isEscaped) this.quote = "";
      this.isEscaped = character === "\\" && !this.isEscaped;
    } else if ("{[(".includes(character)) {
      this.depth++;
    } else if (this.isOpen) {
      if ("}])".includes(character)) this.depth--;
      // Anywhere but at the start of a value, `'` is an apostrophe.
      const startsValue = "{[(,:=".includes(this.lastVisible);
      if (character === '"' || (character === "'" && startsValue)) this.quote = character;
    }
    if (character > " ") this.lastVisible = character;
  }
}
