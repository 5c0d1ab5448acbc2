import { createParser } from "eventsource-parser";
import { isTooLong } from "./classify.js";

export type Framing = "sse" | "ndjson";

export interface StreamFrame {
  readonly data: string;
  /** The name of a server-sent event. */
  readonly event?: string;
}

/** Cuts a stream's text into frames, wherever the pieces of that text happen to end. */
export interface Framer {
  feed(text: string): StreamFrame[];
  /** What was left unterminated, which may be whole or cut short. */
  end(): StreamFrame[];
}

export function framerFor(framing: Framing): Framer {
  return framing === "sse" ? eventFramer() : lineFramer();
}

/** Without blank lines between them, several events read as one of several lines. */
export function* linesOf({ data, event }: StreamFrame): Generator<StreamFrame> {
  for (const [line] of data.matchAll(/[^\n]+/g)) yield { data: line, event };
}

function eventFramer(): Framer {
  const frames: StreamFrame[] = [];
  // A server that fails in mid-stream may write its error bare, or as a field named `error`.
  let stray = "";
  const parser = createParser({
    onEvent: (frame) => frames.push(frame),
    onError({ field, value = "", line = "" }) {
      if (field === "error") frames.push({ event: "error", data: value });
      else if (stray === "" ? /^[[{]/.test(line) : !isTooLong(stray)) stray += line;
    },
  });
  return {
    feed(text) {
      parser.feed(text);
      return frames.splice(0);
    },
    end() {
      parser.feed("\n\n");
      return /"error"/.test(stray) ? [...frames, { data: stray }] : frames;
    },
  };
}

function lineFramer(): Framer {
  let unfinished = "";
  return {
    feed(text) {
      const lines = text.split("\n");
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop()!;
      return lines.map((data) => ({ data }));
    },
    end: () => [{ data: unfinished }],
  };
}
