import type { ThinkStyle } from "./families.js";
import { Input, type Reading } from "./input.js";
import { THINK_TAGS } from "./markers.js";

export interface Separated {
  readonly thinking: string;
  readonly content: string;
}

/** Separates the reasoning at the start of a text. Once the answer has begun, a tag is text. */
export class ThinkFilter {
  private readonly input = new Input();
  private readonly reading = this.read();
  private thinking = "";
  private content = "";
  /** White space inside the reasoning, held until more reasoning follows. */
  private gap = "";
  private hasThought = false;

  constructor(private readonly style: ThinkStyle) {}

  push(text: string): Separated {
    this.input.push(text);
    return this.resume();
  }

  end(): Separated {
    this.input.end();
    return this.resume();
  }

  private resume(): Separated {
    this.reading.next();
    this.input.drain();
    const { thinking, content } = this;
    this.thinking = this.content = "";
    return { thinking, content };
  }

  private *read(): Reading<void> {
    const { input } = this;
    let space = yield* input.takeSpace();
    let opener = yield* input.accept(...THINK_TAGS.keys());
    if (opener === undefined && this.style === "implied") {
      let held = space;
      const closer = yield* input.streamUntil(["</think>", "<think>"], (piece) => (held += piece));
      if (closer === "</think>") {
        this.think(held);
        yield* input.takeSpace();
      }
      space = closer === "</think>" ? "" : held + (closer ?? "");
    }
    while (opener !== undefined) {
      yield* input.takeSpace();
      yield* input.streamUntil([THINK_TAGS.get(opener)!], (piece) => this.think(piece));
      this.gap = "\n\n";
      space = "";
      yield* input.takeSpace();
      opener = yield* input.accept(...THINK_TAGS.keys());
    }
    this.content += space;
    yield* input.stream(
      () => true,
      (piece) => (this.content += piece),
    );
  }

  private think(text: string): void {
    const visible = text.trimEnd();
    if (visible !== "") {
      this.thinking += this.hasThought ? this.gap + visible : visible.trimStart();
      this.gap = "";
      this.hasThought = true;
    }
    this.gap += text.slice(visible.length);
  }
}
