import { createHash } from "node:crypto";

const TROUBLE = [
  ...["__proto__", "constructor", "toString", "then", "\0", "\r", "\n", "\uFEFF", "😀", "\u2028"],
  ...['"', "\\", "\\ud800", "[", "]", "{", "}", "(", ")", ",", "-1", "1e999", "9007199254740993"],
];
const JSON_VALUES = [
  "null",
  "true",
  "0",
  "-1",
  "1.5",
  "1e30",
  '""',
  '"__proto__"',
  "[]",
  "{}",
  "[null]",
  "[[]]",
  '{"toString":1}',
];
const REPEATS = [2, 3, 50, 501, 1001, 6000];
const TOKEN = /"(?:[^"\\\n]|\\.)*"|\w+|[^\w\s]/g;
const SMALL_VALUE = /(?<=[:=] ?)(?:"(?:[^"\\\n]|\\.)*"|[\w.]+|\{[^{}\n]*\}|\[[^[\]\n]*\])/g;

export function randomFor(name) {
  let state = createHash("sha256").update(name).digest().readInt32LE() || 1;
  const below = (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % Math.max(limit, 1);
  };
  return { below, pick: (choices) => choices[below(choices.length)] };
}

/** Gives bytes. Most changes keep to whole tokens, so that many inputs get past the first stage. */
export function mutate(sample, { samples, words, random }) {
  const { below, pick } = random;
  const place = (text, pattern) => {
    const found = pick([...text.matchAll(pattern)]);
    return found ? [found.index, found.index + found[0].length] : [0, 0];
  };
  const replace = (text, pattern, change) => {
    const [start, end] = place(text, pattern);
    return text.slice(0, start) + change(text.slice(start, end)) + text.slice(end);
  };
  const some = (text, pattern) => text.slice(...place(text, pattern));
  const changes = [
    (text) => replace(text, TOKEN, () => ""),
    (text) => replace(text, TOKEN, () => pick(words)),
    (text) => replace(text, TOKEN, (token) => pick(TROUBLE) + token),
    (text) => replace(text, TOKEN, (token) => token.slice(0, 20).repeat(pick(REPEATS))),
    (text) => replace(text, /\w+/g, () => some(text, /\w+/g)),
    (text) => text.replaceAll(some(text, /\b[a-z]\w+/g) || "\0", pick(TROUBLE.slice(0, 4))),
    (text) => replace(text, SMALL_VALUE, () => pick(JSON_VALUES)),
    (text) => replace(text, SMALL_VALUE, () => some(text, SMALL_VALUE)),
    (text) => {
      const depth = pick(REPEATS);
      return replace(text, SMALL_VALUE, (value) => "[".repeat(depth) + value + "]".repeat(depth));
    },
    (text) => replace(text, /.+\n+/g, () => ""),
    (text) => replace(text, /.+\n+/g, (line) => line + line),
    (text) => replace(text, /.+\n+/g, (line) => some(pick(samples), /.+\n+/g) + line),
    (text) => text.slice(0, below(text.length)),
  ];
  let text = sample;
  for (let left = pick([1, 1, 1, 2, 3, 6]); left > 0; left--) text = pick(changes)(text);
  const bytes = Buffer.from(text);
  if (below(20) === 0) bytes[below(bytes.length)] = below(256);
  return bytes;
}
