import fc from "fast-check";
import { expect, test } from "vitest";
import { checkerOf } from "./checking.js";

const TEXTS = [
  ...[
    "",
    "a",
    "ab",
    "AB",
    "a.b@c.de",
    ".a@c.de",
    "a..b@c.de",
    "Passw0rd",
    "password",
    "a\n",
    "a\rb",
  ],
  ...["\u00a0", "\u000b", "é", "Ωμέγα", "Ж", "٣", "😀", "1-2", "a/b", "[", "\b", "\ud83d"],
];

async function matching(pattern, texts = TEXTS) {
  const check = await checkerOf({ pattern });
  return texts.filter((text) => !check(JSON.stringify(text)));
}

test.each([
  String.raw`^(?!\.)(?!.*\.\.)([A-Za-z0-9_'+\-\.]*)[A-Za-z0-9_+-]@([A-Za-z0-9][A-Za-z0-9\-]*\.)+[A-Za-z]{2,}$`,
  String.raw`^(?=.*[A-Z])(?=.*\d).{8,}$`,
  String.raw`^(?!a$|ab$)[a-z]+$`,
  ...String.raw`^\s$ ^\S+$ ^[^\s]+$ ^[\s\S]{2}$ ^[^]$ [] ^.$ ^a.b$ ^a$ ^[[\b]$ ^\cK$ ^.{0,5000}$`.split(
    " ",
  ),
  ...String.raw`^[\u00e0-\u00ff]|\u{1F600} \ud83d\ude00 (?<first>a)\/b (?<=a)b a(?=b) ^(?=a)b|c (?<!^)(?=.$)`.split(
    " ",
  ),
  ...String.raw`^\p{L}+$ ^\p{Letter}+$ ^\p{Script=Greek}+$ \p{scx=Cyrl} \p{gc=Lu} ^\P{ASCII}$ \p{digit}`.split(
    " ",
  ),
  ...String.raw`\p{General_Category=Decimal_Number} ^[^\p{Lowercase_Letter}\d]+$ \p{Emoji_Presentation}`.split(
    " ",
  ),
  "",
])("the pattern %s means what it does in JavaScript", async (pattern) => {
  const native = new RegExp(pattern, "u");
  expect(await matching(pattern)).toEqual(TEXTS.filter((text) => native.test(text)));
});

test("so does any pattern", async () => {
  const atom = fc.constantFrom("a", "b", ".", "[^a]", "\\w", "😀", "[a-b😀]");
  const { pattern } = fc.letrec((tie) => ({
    pattern: fc.oneof(
      { maxDepth: 4 },
      atom,
      fc.constantFrom("^", "$", "\\b", ""),
      fc
        .tuple(tie("pattern"), fc.constantFrom("", "", "|"), tie("pattern"))
        .map((parts) => parts.join("")),
      fc
        .tuple(tie("pattern"), fc.constantFrom("*", "+?", "?", "{2}", "{0,2}", "{2,}"))
        .map(([body, repeat]) => `(${body})${repeat}`),
      fc
        .tuple(fc.constantFrom("=", "!", "<=", "<!"), tie("pattern"))
        .map(([kind, body]) => `(?${kind}${body})`),
    ),
  }));
  const text = fc.string({ unit: fc.constantFrom("a", "b", " ", "😀"), maxLength: 5 });
  const property = fc.asyncProperty(
    pattern,
    fc.array(text, { minLength: 10 }),
    async (source, texts) => {
      // Left to find its own start, V8 also tries the middle of a surrogate pair.
      const native = new RegExp(`^[^]*?(?:${source})`, "u");
      expect(await matching(source, texts)).toEqual(texts.filter((each) => native.test(each)));
    },
  );
  await fc.assert(property, { seed: 12, numRuns: 400 });
});

test.each([
  ["(?i)^ab$", ["ab", "AB"]],
  ["^(?i:a)b$", ["ab"]],
  ["(?s)^a.b$", ["a\rb", "a/b"]],
  ["(?m)^a$", ["a", "a\n"]],
  [String.raw`\A(?P<n>\d)\-\x{32}\z`, ["1-2"]],
  [String.raw`^\p{Greek}\pL+$`, ["Ωμέγα"]],
  [String.raw`^\Qa.b\E[\w-@]`, ["a.b@c.de"]],
])("%s is read as other languages write it", async (pattern, texts) => {
  expect(await matching(pattern)).toEqual(texts);
});

test.each([
  [String.raw`(a)\1`, "linear time"],
  [String.raw`(?<x>a)\k<x>`, "linear time"],
  [String.raw`\p{Lettre}`, "not a Unicode property"],
  ["(a", "never closed"],
  ["[b-a]", "out of order"],
  ["a**", "nothing before it"],
  ["((a{999}){999}){999}", "patterns pass the limit"],
])("the pattern %s is refused, with the reason", (pattern, reason) =>
  expect(checkerOf({ pattern })).rejects.toThrow(reason),
);
