import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeText } from "../../src/data/encodings/unicode.js";

const encoders = {
  utf8: (text) => Buffer.from(text),
  utf16le: (text) => Buffer.from(text, "utf16le"),
  utf16be: (text) => Buffer.from(text, "utf16le").swap16(),
};

test.each(Object.entries(encoders))("reads %s with and without a mark", (_name, encode) => {
  const samples = [
    "",
    "a",
    "ab",
    "-- 日本語の説明一二三\nlet x = 1\n",
    'é = "😀"\r\n',
    "一一一一一一\n\n",
  ];
  for (const text of samples) {
    expect(decodeText(encode(text))).toBe(text);
    expect(decodeText(encode(`\uFEFF${text}`))).toBe(text);
  }
  const line = fc.string({ unit: "grapheme" }).map((text) => `let x = "${text}"\n`);
  fc.assert(
    fc.property(line, (text) => decodeText(encode(text)) === text),
    { seed: 1 },
  );
});

test.each([
  [
    Buffer.from("a\r\nb\rcafé\n", "latin1"),
    /encoding at line 3: .*Windows-1252.*save the file as UTF-8/,
  ],
  [Buffer.from("a\né").subarray(0, -1), /line 2: .*not UTF-8/],
  [encoders.utf16le("\uFEFFa\nb").subarray(0, -1), /line 2: .*UTF-16/],
  [Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), /UTF-32/],
  [Buffer.from("let x = 1\nlet\0y\n"), /line 2: .*NUL/],
])("names the encoding and the line of other bytes: %#", (bytes, message) => {
  expect(() => decodeText(bytes)).toThrow(message);
});

test.each(Object.entries(encoders))("reads long %s wherever its slices end", (_name, encode) => {
  for (const start of ["", "a", "ab", "abc"]) {
    for (const text of [start + "😀".repeat(40_000), `${start}x${"\ufeff".repeat(40_000)}`]) {
      expect(decodeText(encode(`\ufeff${text}`)) === text).toBe(true);
    }
  }
});

test("names the line of a bad byte far into a file", () => {
  const bytes = Buffer.concat([Buffer.from("é\r\n".repeat(50_000)), Buffer.from([0x61, 0xff])]);
  expect(() => decodeText(bytes)).toThrow("at line 50001:");
});
