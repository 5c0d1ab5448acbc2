import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Finder } from "../../../src/data/secrets/finder.js";
import { Hider, hideInBugReport } from "../../../src/data/secrets/hider.js";
import { isDistinct, isSecret, isSecretInRequest } from "../../../src/data/secrets/rule.js";
import { Marks } from "../../../src/journal/marks.js";
import { cut, cuts, piecesIn, secrets, SEEDED } from "./setup.js";

const inJson = (text: string) => JSON.stringify(text).slice(1, -1);
const eachUnit = (write: (unit: number) => string) => (text: string) =>
  text.replace(/[^]/g, (unit) => write(unit.charCodeAt(0)));
const USUAL = [
  (text: string) => text,
  encodeURIComponent,
  (text: string) => new URLSearchParams({ a: text }).toString().slice(2),
  inJson,
  (text: string) => Buffer.from(text).toString("base64"),
];
const UNUSUAL = [
  eachUnit((unit) => `\\u${unit.toString(16).padStart(4, "0")}`),
  eachUnit((unit) => `&#${unit};`),
  (text: string) => inJson(inJson(text)),
  (text: string) => encodeURIComponent(encodeURIComponent(inJson(text))),
];
const hiderOf = (...values: string[]) => new Hider(new Finder(values));

describe("the rule", () => {
  test.each(["GITHUB_PAT", "DB_PASS", "MYSQL_PWD", "clientSecretValue", "X-Api-Key", "AUTHTOKEN"])(
    "%s is secret",
    (name) => expect(isSecret(name, "swordfish")).toBe(true),
  );
  test.each(["PATH", "PWD", "AUTHOR", "DESIGN", "KEYBOARD", "MAX_TOKENS", "code"])(
    "%s is not",
    (name) => expect(isSecret(name, "swordfish")).toBe(false),
  );
  test.each(["postgres://me:pw@db/x", "ghp_0123456789abcdef"])("%s is under any name", (value) =>
    expect(isSecret("PLACE", value)).toBe(true),
  );

  test.each([
    ["projectKey", "APPLES", false],
    ["issue_key", "SHOP-1234", false],
    ["key", "APPLES", false],
    ["token", "ETH", false],
    ["key", "reports/2024.csv", false],
    ["dayKey", "2024-05-01", false],
    ["key", "9f8e7d6c5b4a39281706.us2", true],
    ["code", "SUMMER-SALE", false],
    ["projectKey", "9f8e7d6c5b4a39281706", true],
    ["shopKey", "k3y-value", true],
    ["apiKey", "APPLES", true],
    ["key", "hushhush", true],
    ["X-Shop-Token", "swordfish", true],
    ["password", "apples", true],
    ["page%5Btoken%5D", "a-cursor", true],
  ])("in a request, %s=%s is secret: %s", (name, value, expected) =>
    expect(isSecretInRequest(name, value)).toBe(expected),
  );

  test("leaves a placeholder in an answer", () => {
    expect(["postgres", "not-needed", "hunter22"].filter(isDistinct)).toEqual(["hunter22"]);
  });
});

test("a secret is hidden in any spelling, whole or cut anywhere", () => {
  const spellings = fc.constantFrom(...USUAL, ...UNUSUAL);
  fc.assert(
    fc.property(secrets, spellings, cuts, (secret, spell, places) => {
      const hider = hiderOf(secret);
      const text = `é%20 ${spell(secret)} and ${spell(secret)} \\`;
      const stream = hider.stream();
      const chunks = cut(text, places).flatMap((chunk) => stream.push(chunk));
      const expected = "é%20 [hidden] and [hidden] \\";
      expect([hider.text(text), [...chunks, ...stream.end()].join("")]).toEqual([
        expected,
        expected,
      ]);
    }),
    { ...SEEDED, numRuns: 40 },
  );
});

test("marks give back the usual spellings, and the ends of a long secret", () => {
  const spellings = fc.constantFrom(
    ...USUAL,
    (text: string) => Buffer.from(`me:${text}!`).toString("base64"),
    (text: string) => Buffer.from(`u:${text}`).toString("base64url"),
    (text: string) => text.slice(0, 300),
    (text: string) => text.slice(-300),
  );
  fc.assert(
    fc.property(secrets, spellings, (secret, spell) => {
      const marks = new Marks(new Map([["S", secret]]));
      const text = `is ${spell(secret)} it`;
      const hidden = marks.hider.text(text);
      expect(hidden).toMatch(/^is .{0,4}\[secret:S[^\]]*\].{0,5} it$/);
      expect(piecesIn(hidden, secret)).toEqual([]);
      expect(marks.reveal(hidden, (name) => expect.fail(name))).toBe(text);
    }),
    { ...SEEDED, numRuns: 100 },
  );
});

test("a stream gives up only a harmless beginning inside a word, and holds nothing else back", () => {
  const stream = hiderOf("sk-0123456789").stream();
  const given = ["this", " task", "-01234", "56789", " s", "o"].map((chunk) => stream.push(chunk));
  expect(given).toEqual([["this"], [" task"], [], ["[hidden]"], [], [" s", "o"]]);
});

test("secrets that overlap or repeat themselves are hidden whole", () => {
  expect(hiderOf("abcdefgh", "efghijkl").text("abcdefghijkl")).toBe("[hidden][hidden]");
  const secret = `${"a".repeat(1000)}b${"a".repeat(1000)}`;
  expect(hiderOf(secret).text(`${"a".repeat(65_000)}${secret}a`)).not.toContain("b");
});

test("data has its keys hidden, and is not copied if it holds no secret", () => {
  const hider = hiderOf("swordfish");
  const clean = { list: [1, null, NaN], bytes: new Uint8Array(1) };
  expect(hider.data(clean)).toBe(clean);
  const hidden = hider.data(JSON.parse('{"__proto__":{"swordfish":["a swordfish"]}}'));
  expect(JSON.stringify(hidden)).toBe('{"__proto__":{"[hidden]":["a [hidden]"]}}');
});

test("a very short secret is hidden only as a word", () => {
  expect(hiderOf("x").text("max x")).toBe("max [hidden]");
});

test("the report of a bug hides every secret variable", () => {
  const env = { DB_PASS: "swordfish", HOME: "/home/me" };
  expect(hideInBugReport("/SWORDFISH|sk-0123456789abcdef/ in /home/me", env)).toBe(
    "/[hidden]|[hidden]/ in /home/me",
  );
});
