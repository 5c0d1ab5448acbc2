import { Tokenizer, TokenType, type ParsedTokenInfo } from "@streamparser/json";
import { quoted, type Json } from "../row.js";
import type { Reading } from "./source.js";

/** Finds a key that one object gives twice, of which a parser would keep only the last value. */
export class RepeatedKeys {
  /** The keys so far of each object that is open. */
  private readonly objects: Set<string>[] = [];
  private lastString = "";
  private repeated: string | undefined;
  private readonly tokenizer = new Tokenizer();

  readonly seeToken = ({ token, value }: ParsedTokenInfo): void => {
    if (token === TokenType.STRING) this.lastString = value as string;
    else if (token === TokenType.LEFT_BRACE) this.objects.push(new Set());
    else if (token === TokenType.RIGHT_BRACE) this.objects.pop();
    else if (token === TokenType.COLON) {
      const keys = this.objects.at(-1);
      if (keys?.has(this.lastString)) this.repeated ??= this.lastString;
      keys?.add(this.lastString);
    }
  };

  constructor() {
    this.tokenizer.onToken = this.seeToken;
  }

  /** The text must be valid JSON. */
  seeText(text: string): void {
    this.tokenizer.write(`${text}\n`);
  }

  /** The reading of the row that has just been seen. */
  judge(data: Json, line?: number): Reading {
    const { repeated } = this;
    this.repeated = undefined;
    if (repeated === undefined) return { line, data };
    return { line, problem: `the key ${quoted(repeated)} is given twice` };
  }
}
