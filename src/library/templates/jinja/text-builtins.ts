/** The filters and methods that work on text. */
import { splitText } from "../../../support/search.js";
import type { Work } from "../../../support/work.js";
import { escapeHtml, escapeUrl } from "../literals.js";
import { formatPercent, pad, str, tuple } from "../python/formatting.js";
import {
  charactersOf,
  expected,
  fail,
  holdList,
  integerOf,
  isTrue,
  joinText,
  lengthOfText,
  repeatText,
  replaceEach,
  stringOf,
  type Datum,
} from "../values.js";
import { itemsOf } from "./operators.js";
import { builtin, required, type Builtin, type Builtins, type Call } from "./tree.js";

type TextFunction = (text: string, args: Call["args"], work: Work) => Datum;

/** Charges for a result about as long as the subject. One that can be longer charges itself. */
function onText(parameters: string, run: TextFunction): Builtin {
  return builtin(parameters, ({ subject, args, work }) => {
    const text = str(subject, work);
    work.holdText(text.length);
    return run(text, args, work);
  });
}

function capitalize(text: string): string {
  return text.toLowerCase().replace(/^./su, (first) => first.toUpperCase());
}

function titleCasing(word: RegExp): Builtin {
  return onText("", (text, _, work) => replaceEach(text, word, capitalize, work));
}

function stripping(fromStart: boolean, fromEnd: boolean): Builtin {
  return onText("chars", (text, [chars = null], work) => {
    if (chars === null)
      return fromStart ? (fromEnd ? text.trim() : text.trimStart()) : text.trimEnd();
    const unwanted = new Set(charactersOf(stringOf(chars), work));
    const all = charactersOf(text, work);
    const isKept = (character: string): boolean => !unwanted.has(character);
    if (!all.some(isKept)) return "";
    const end = fromEnd ? all.findLastIndex(isKept) + 1 : all.length;
    return all.slice(fromStart ? all.findIndex(isKept) : 0, end).join("");
  });
}

function splitAt(text: string, separator: string, most: number, work: Work): string[] {
  holdList(text.length / separator.length, work);
  work.scan(text.length);
  const parts = splitText(text, separator);
  if (most < 0 || most >= parts.length) return parts;
  return [...parts.slice(0, most), parts.slice(most).join(separator)];
}

function linesOf(text: string, work: Work): string[] {
  const lines = splitAt(
    replaceEach(text, /\r\n?/g, () => "\n", work),
    "\n",
    -1,
    work,
  );
  return lines.at(-1) === "" ? lines.slice(0, -1) : lines;
}

const split: TextFunction = (text, [separator = null, most = -1], work) => {
  if (separator === "") fail("`split` needs a separator that is not empty");
  if (separator !== null) return splitAt(text, stringOf(separator), integerOf(most), work);
  holdList(text.length, work);
  const words: string[] = [];
  for (const { 0: word, index } of text.matchAll(/\S+/g)) {
    if (words.length === most) return [...words, text.slice(index)];
    words.push(word);
  }
  return words;
};

const replace: TextFunction = (text, [old, replacement, count], work) => {
  const sought = str(required(old), work);
  const most = integerOf(count ?? -1);
  const inserted = str(required(replacement), work);
  if (sought !== "") return joinText(splitAt(text, sought, most, work), inserted, work);
  const gaps = ["", ...charactersOf(text, work), ""];
  const end = most < 0 ? gaps.length : most + 1;
  return joinText(gaps.slice(0, end), inserted, work) + gaps.slice(end).join("");
};

const indent: TextFunction = (text, [width = 4, first = false, blank = false], work) => {
  const margin = typeof width === "string" ? width : repeatText(" ", integerOf(width), work);
  const lines = linesOf(`${text}\n`, work).map((line, index) => {
    const isIndented = index === 0 ? isTrue(first) : line !== "" || isTrue(blank);
    return isIndented ? joinText([margin, line], "", work) : line;
  });
  return joinText(lines, "\n", work);
};

const truncate: TextFunction = (
  text,
  [length = 255, cutWords = false, end = "...", leeway],
  work,
) => {
  const room = integerOf(length) - lengthOfText(stringOf(end), work);
  if (room < 0) fail("`truncate` needs a length no shorter than its ending");
  const all = charactersOf(text, work);
  if (all.length <= integerOf(length) + integerOf(leeway ?? 5)) return text;
  const kept = all.slice(0, room).join("");
  const space = isTrue(cutWords) ? -1 : kept.lastIndexOf(" ");
  return (space < 0 ? kept : kept.slice(0, space)) + stringOf(end);
};

const center: TextFunction = (text, [given = 80], work) => {
  const width = integerOf(given);
  const length = lengthOfText(text, work);
  // Python gives the odd space to the left side when the width is odd.
  const left = Math.floor((width - length + (width % 2)) / 2);
  return pad("", repeatText(" ", left, work) + text, " ", "<", width, work);
};

function affix(has: (text: string, part: string) => boolean): Builtin {
  return onText("affix", (text, [given], work) => {
    const parts = Array.isArray(given) ? given : [required(given)];
    return parts.some((part) => {
      work.step();
      work.scan(Math.min(text.length, stringOf(part).length));
      return has(text, stringOf(part));
    });
  });
}

const SHARED: Builtins = {
  upper: onText("", (text) => text.toUpperCase()),
  lower: onText("", (text) => text.toLowerCase()),
  capitalize: onText("", capitalize),
  replace: onText("old new count", replace),
};

const escape = onText("", (text, _, work) => {
  work.holdText(4 * text.length);
  return escapeHtml(text, work);
});

export const TEXT_FILTERS: Builtins = {
  ...SHARED,
  title: titleCasing(/[^-\s({[<]+/g),
  trim: stripping(true, true),
  indent: onText("width first blank", indent),
  truncate: onText("length killwords end leeway", truncate),
  center: onText("width", center),
  wordcount: onText("", (text, _, work) => {
    holdList(text.length, work);
    return text.match(/[\p{L}\p{N}_]+/gu)?.length ?? 0;
  }),
  string: onText("", (text) => text),
  safe: onText("", (text) => text),
  escape,
  e: escape,
  urlencode: builtin("", ({ subject, work }) => {
    if (subject instanceof Map || Array.isArray(subject)) expected("a string", subject);
    const text = str(subject, work);
    holdList(3 * text.length, work);
    return escapeUrl(text).replaceAll("%2F", "/");
  }),
  format: {
    run: ({ subject, args, keywords, work }) =>
      formatPercent(
        str(subject, work),
        keywords.size > 0 ? keywords : tuple(args.map(required)),
        work,
      ),
  },
};

const METHODS: Builtins = {
  ...SHARED,
  title: titleCasing(/\p{Cased}+/gu),
  strip: stripping(true, true),
  lstrip: stripping(true, false),
  rstrip: stripping(false, true),
  split: onText("sep maxsplit", split),
  splitlines: onText("", (text, _, work) => linesOf(text, work)),
  startswith: affix((text, part) => text.startsWith(part)),
  endswith: affix((text, part) => text.endsWith(part)),
  join: onText("items", (text, [items], work) =>
    joinText(itemsOf(required(items), work).map(stringOf), text, work),
  ),
};

/** Unlike a filter, a method doesn't turn its subject into text. */
export const TEXT_METHODS: Builtins = Object.fromEntries(
  Object.entries(METHODS).map(([name, method]): [string, Builtin] => [
    name,
    { ...method, run: (call) => method.run({ ...call, subject: stringOf(call.subject) }) },
  ]),
);
