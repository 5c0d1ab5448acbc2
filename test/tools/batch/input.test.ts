import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { openInput, type InputOptions } from "../../../src/tools/batch/input/index.js";
import { shapeOf } from "../../../src/tools/batch/row-shape.js";
import { badRow, runRow } from "../../../src/tools/batch/run-row.js";
import { Engine } from "../../../src/runtime/engine.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";
import { lines } from "./support.js";

const engine = new Engine({ env: {}, warn: () => {} });
const ORDER = "{id: int, full_name: string, amount: float, paid: bool}";

function scriptFor(type: string) {
  const source = `type Level = Low | VeryHigh
    type Terms = Paid | Due(days: int)
    type Row = ${type}
    func main(value: Row) = value`;
  const { program, diagnostics } = engine.compile({ source });
  expect(diagnostics).toEqual([]);
  const entry = program!.entry();
  return { engine, program: program!, entry, shape: shapeOf(entry) };
}

/** Gives what the entry received for each row, or the message of the row's error. */
async function read(
  content: string | Uint8Array,
  { type = ORDER, name = "rows.csv", ...options }: InputOptions & Record<string, unknown> = {},
) {
  const script = scriptFor(type as string);
  const path = join(temporaryFolder({ [name as string]: content }), name as string);
  const warnings: string[] = [];
  const input = await openInput(path, script.shape, options, (text) => warnings.push(text));
  const rows: unknown[] = [];
  for await (const next of input.rows()) {
    const reading = JSON.parse(JSON.stringify(next()));
    const result =
      "problem" in reading
        ? badRow(reading.problem, reading.line)
        : await runRow(script, { number: rows.length + 1, ...reading }, {});
    rows.push("error" in result ? result.error.message : result.value);
  }
  expect(input.count).toBe(rows.length);
  return { rows, warnings };
}

const rowsOf = async (...args: Parameters<typeof read>) => (await read(...args)).rows;
const latin1 = (text: string) => Buffer.from(text, "latin1");
const utf16 = (text: string) => Buffer.from(text, "utf16le");

const HEADER = "id,full_name,amount,paid";
const BODY = ["1,José,1234.5,true", '2,"Lee, Ann",-0.25,false'];
const CLEAN = lines(HEADER, ...BODY);
const ORDERS = [
  { id: 1, full_name: "José", amount: 1234.5, paid: true },
  { id: 2, full_name: "Lee, Ann", amount: -0.25, paid: false },
];
const GERMAN = lines("ID;Full Name;Amount;Paid", "1;José;1.234,50;WAHR", "2;Lee, Ann;-0,25;FALSCH");
const TABS = lines(
  "id\tfull_name\tamount\tpaid",
  "1\tJosé\t1234.5\tTRUE",
  "2\tLee, Ann\t-.25\tFALSE",
);
const JSON_LINES = lines(...ORDERS.map((order) => JSON.stringify(order)));

describe("a messy file reads as the clean one", () => {
  test.each<[string, string | Uint8Array, string?]>([
    ["clean", CLEAN],
    ["a byte-order mark", `\ufeff${CLEAN}`],
    ["UTF-16 with tabs", utf16(`\ufeff${TABS}`)],
    ["UTF-16, big-endian and unmarked", utf16(CLEAN).swap16()],
    ["mixed line ends", `${HEADER}\r${BODY[0]}\r\n${BODY[1]}`],
    ["semicolons and decimal commas", GERMAN],
    ["a sep= line", `sep=;\r\n${GERMAN}`],
    ["a sep= line with an unusual mark", `sep=^\n${GERMAN.replaceAll(";", "^")}`],
    ["a title", `Orders, by "id"\n\n${CLEAN}`],
    ["a title that names a field", `Amount;;;\nPaid;yes;;\n${GERMAN}`],
    ["empty rows", lines("", HEADER, ",,,", BODY[0], "  ", BODY[1], ",,,", "")],
    ["trailing separators", CLEAN.replaceAll("\n", ",,\n")],
    [
      "padding",
      lines(
        " ID , full-name,amount\u00a0,paid",
        "1, José\u00a0, 1234.5,true ",
        '2, "Lee, Ann" ,-0.25,no',
      ),
    ],
    ["separate accents", CLEAN.normalize("NFD")],
    [
      "columns in another order",
      lines("paid,amount,full_name,id", '1,"1,234.5",José,1.0', '0,(0.25),"Lee, Ann",2'),
    ],
    ["a code fence", `\`\`\`csv\n${CLEAN}\`\`\`\n`],
    ["TSV", TABS, "rows.TSV"],
    ["a table without an extension", GERMAN, "rows"],
    ["JSON", JSON.stringify(ORDERS, null, 2), "rows.JSON"],
    ["JSON in UTF-16", utf16(`\ufeff${JSON.stringify(ORDERS)}`), "rows.json"],
    ["JSON without an extension", JSON.stringify(ORDERS), "rows.txt"],
    ["JSON Lines", `\ufeff// orders\r\n${JSON_LINES.replaceAll("\n", "\r\n \r\n")}`, "rows.jsonl"],
    ["JSON Lines called .json", JSON_LINES, "rows.json"],
    ["an array called .jsonl", JSON.stringify(ORDERS, null, 2), "rows.jsonl"],
    [
      "indented objects",
      lines(...ORDERS.map((each) => JSON.stringify(each, null, 2))),
      "rows.jsonl",
    ],
    ["keys in another case", JSON_LINES.replaceAll("full_name", "fullName"), "rows.ndjson"],
  ])("%s", async (_, content, name) => {
    expect(await read(content, { name })).toEqual({ rows: ORDERS, warnings: [] });
  });

  test.each<[string, string | Uint8Array, RegExp]>([
    ["Windows-1252", latin1(CLEAN), /line 2: .*Windows-1252: "José".*--encoding/],
    ["extra columns", CLEAN.replaceAll("\n", ",x,y\n"), /ignoring the columns `x` and `y`/],
    ["a totals row", `${CLEAN}Total,,1234.25,\n`, /line 4: .*"Total".*--footer-rows 0/],
    ["one row with a separator more", lines(HEADER, BODY[0], `${BODY[1]},`), /line 3: .*slipped/],
    ["a repeated header", lines(HEADER, BODY[0], HEADER, BODY[1], HEADER), /line 3: .*repeated/],
  ])("%s, with one warning", async (_, content, warning) => {
    expect(await read(content)).toEqual({
      rows: ORDERS,
      warnings: [expect.stringMatching(warning)],
    });
  });
});

test.each<[string, string | Uint8Array, RegExp, string?]>([
  [
    "a missing column",
    CLEAN.replace("amount", "Amuont"),
    /line 1: there is no column `amount`.*did you mean `Amuont`/,
  ],
  [
    "a missing key",
    JSON_LINES.replaceAll("paid", "payd"),
    /no key `paid`.*did you mean `payd`/,
    "a.jsonl",
  ],
  ["a column given twice", CLEAN.replaceAll("\n", ",id\n"), /columns 1 and 5 are both `id`/],
  ["a workbook", latin1("PK\x03\x04\x14\0"), /workbook.*save the sheet as CSV/, "rows.xlsx"],
  ["a workbook called .csv", latin1("\xd0\xcf\x11\xe0\xa1"), /Excel workbook/],
  ["an empty file", "\n", /the file is empty/],
  ["a quote that is never closed", `${CLEAN}3,"Bo,1,true\n4,Al,1,true\n`, /line 4: a quote opens/],
  [
    "a quote closed by another row's",
    lines(HEADER, '3,"Bo,1,true', ...BODY),
    /line 2: a quote opens/,
  ],
  ["another code page", latin1(CLEAN.replace("José", "\xc8\xe2\xe0\xed")), /line 2: .*--encoding/],
  [
    "mixed encodings",
    Buffer.concat([Buffer.from(CLEAN), latin1("3,Zo\xeb,1,true")]),
    /line 4: .*mixed.*line 2/,
  ],
  ["totals that don't add up", `${CLEAN}Total,,99,\n`, /line 4: .*--footer-rows 1/],
  ["broken JSON", '[\n{"id": 1},\n{"id": NaN}\n]', /line 3: this is not valid JSON/, "a.json"],
  ["JSON that is cut short", '[{"id": 1},', /cut short/, "a.json"],
])("%s stops the batch", async (_, content, message, name) => {
  await expect(read(content, { name })).rejects.toThrow(message);
});

test("a bad row fails alone, and names its line", async () => {
  const rows = [
    '1,"two\r\nlines",1,true',
    "2,Lee, Ann,1,true",
    "3,Bo",
    "4,Al,n/a,true",
    "5,Al,,true",
    "1.5,Al,1,true",
    "1.23457E+15,Al,1,true",
    "8,Al,1,maybe",
    '9,5" nail,1,true',
    '10,"Big" Al,1,true',
  ];
  expect(await rowsOf(lines(HEADER, ...rows))).toEqual([
    expect.objectContaining({ full_name: "two\nlines" }),
    expect.stringContaining("line 4: the row has 5 cells, but the header has 4"),
    "line 5: `amount`: the row ends before this column",
    'line 6: `amount`: expected a number, found "n/a"',
    expect.stringContaining("line 7: `amount`: the cell is empty"),
    'line 8: `id`: expected a whole number, found "1.5"',
    expect.stringContaining("has lost digits"),
    'line 10: `paid`: expected true or false, found "maybe"',
    expect.objectContaining({ full_name: '5" nail' }),
    expect.objectContaining({ full_name: '"Big" Al' }),
  ]);
  const json = lines(
    '{"n": 1',
    '{"n": "2"}',
    '{"n": 9007199254740993}',
    '{"n": 1e999}',
    "{}",
    '{"n": 6}',
  );
  expect(await rowsOf(json, { type: "{n: int}", name: "a.jsonl" })).toEqual([
    expect.stringContaining("line 1: the line is not JSON"),
    'line 2: `n`: expected a whole number, found the text "2"',
    expect.stringContaining("too large for an `int`"),
    expect.stringContaining("too large to hold"),
    "line 5: `n`: the value is missing",
    { n: 6 },
  ]);
});

describe("the decimal mark", () => {
  const type = "{a: float, b: float}";
  const filler = `1;1${" ".repeat(500)}\n`.repeat(300);

  test.each([
    ["a;b\n1.234;1\n2,5;1\n", 1234],
    ["a;b\n1.234;1\n2.5;1\n", 1.234],
    ["a;b\n1,234;0,125\n", 1.234],
    ["a;b\n1,234;1,000,000\n", 1234],
    ["a;b\n1,234;0.5\n0,5;1\n", 1.234],
    ["a,b\n1.234,1\n", 1.234],
    ["a;b\n1\u202f234,5;1\n", 1234.5],
    ["a;b\n−１２;1\n", -12],
    ["a;b\n12,34,567.5-;1\n", -1234567.5],
  ])("%j starts with %d", async (content, a) => {
    expect((await rowsOf(content, { type }))[0]).toMatchObject({ a });
  });

  test("is proved by the last line of a long file", async () => {
    const path = join(temporaryFolder({ "a.csv": `a;b\n1.234;1\n${filler}2,5;1` }), "a.csv");
    const input = await openInput(path, scriptFor(type).shape, {}, () => {});
    for await (const next of input.rows())
      return expect(next()).toMatchObject({ data: { a: 1234 } });
    expect.unreachable();
  });

  test.each([
    "a;b\n1;1\n1.234;1\n",
    'a,b\n1,1\n"1,234",1\n',
    "a;b\n1,5;1\n1.234;1\n1.5;1\n",
    'a,b\n"1,5",1\n1.234,1\n',
  ])("is not guessed in %j", async (content) => {
    await expect(read(content, { type })).rejects.toThrow(
      /line 3: `a`: "1.234" is ambiguous.*--decimal point.*--decimal comma/,
    );
  });

  test("can be given", async () => {
    expect(await rowsOf("a;b\n1.234;1,234", { type, decimal: "comma" })).toEqual([
      { a: 1234, b: 1.234 },
    ]);
    expect(await rowsOf("a;b\n1.234;1,234", { type, decimal: "point" })).toEqual([
      { a: 1.234, b: 1234 },
    ]);
  });

  test("is no comma in a whole number between commas", async () => {
    expect(await rowsOf('a,b\n"1,234",1', { type: "{a: int, b: int}" })).toEqual([
      { a: 1234, b: 1 },
    ]);
  });
});

test("a Windows-1252 byte is found however late it comes", async () => {
  const content = latin1(`value\n${`${"x".repeat(999)}\r\n`.repeat(300)}\x80 5 \x96 \x93ok\x94`);
  const { rows, warnings } = await read(content, { type: "string" });
  expect(rows.at(-1)).toBe("€ 5 – “ok”");
  expect(warnings).toEqual([expect.stringContaining("line 302")]);
});

test("characters and line ends survive the edges of the pieces that are read", async () => {
  const text = "é😀".repeat(311);
  const content = `value\r\n${`${text}z\r\n`.repeat(120)}`;
  for (const [name, bytes] of [
    ["a.csv", content],
    ["a.csv", utf16(`\ufeff${content}`)],
    ["a.json", JSON.stringify(Array(120).fill(`${text}z`))],
  ] as const) {
    expect(await rowsOf(bytes, { type: "string", name })).toEqual(Array(120).fill(`${text}z`));
  }
});

test("flags settle the encoding, the header and the footer", async () => {
  const type = "string";
  expect(
    await rowsOf(latin1("value\n\xc8\xe2\xe0\xed"), { type, encoding: "windows-1251" }),
  ).toEqual(["Иван"]);
  expect(await rowsOf("a\nb\n", { type, headerLine: 0 })).toEqual(["a", "b"]);
  await expect(read("Title\n\nreview\na\n", { type })).rejects.toThrow("--header-line");
  expect(await rowsOf("Title\n\nreview\na\n", { type, headerLine: 3 })).toEqual(["a"]);
  expect(await rowsOf(`${CLEAN}Total,,99,\nEnd\n`, { footerRows: 2 })).toEqual(ORDERS);
  expect(await rowsOf(`${CLEAN}Total,,1234.25,\n`, { footerRows: 0 })).toHaveLength(3);
});

describe("types", () => {
  test("empty cells, and absent columns", async () => {
    const type = '{id: int, text: string, n: int = 7, note: Option[string], lang: string = "en"}';
    const empty = { id: 1, text: "", n: 7, note: null, lang: "en" };
    expect(await rowsOf("id,text,n,note\n1,,,\n1,\n", { type })).toEqual([empty, empty]);
    const json = '[{"id": 1, "text": "", "n": null}]';
    expect(await rowsOf(json, { type, name: "a.json" })).toEqual([empty]);
  });

  test("variants by name, and JSON in a cell", async () => {
    const type =
      "{level: Level, terms: Terms, tags: [string], sizes: Map[string, int], raw: bytes}";
    const content = lines(
      "level;terms;tags;sizes;raw",
      'very high;{"tag":"Due","days":3};["a"];{"s":1};AQI=',
      "LOW;paid;[];{};",
      "Low-;Paid;[];{};",
      "Low;Paid;[1];{};",
    );
    expect(await rowsOf(content, { type })).toEqual([
      {
        level: "VeryHigh",
        terms: { tag: "Due", days: 3 },
        tags: ["a"],
        sizes: { s: 1 },
        raw: "AQI=",
      },
      {
        level: "Low",
        terms: { tag: "Paid" },
        tags: [],
        sizes: {},
        raw: "",
      },
      'line 4: `level`: expected `Low` or `VeryHigh`, found the text "Low-"',
      "line 5: `tags[0]`: expected a string, found 1",
    ]);
  });

  test("what a batch writes, it reads", async () => {
    const type = "{a: Terms, b: Map[int, float], c: Option[Option[int]], d: (bytes, ()), e: Json}";
    const row = {
      a: { tag: "Due", days: 3 },
      b: [
        [1, "NaN"],
        [2, "-Infinity"],
      ],
      c: { Some: null },
      d: ["AQI=", null],
      e: { x: [null] },
    };
    expect(await rowsOf(JSON.stringify(row), { type, name: "a.jsonl" })).toEqual([row]);
  });

  test("a single value", async () => {
    expect(await read("Review\nGood, cheap\nBad; late\n", { type: "string" })).toEqual({
      rows: ["Good, cheap", "Bad; late"],
      warnings: [expect.stringContaining('"Review" is taken as the header')],
    });
    expect(await rowsOf("review\na, b\nc, d\ne, f\n", { type: "string" })).toEqual([
      "a, b",
      "c, d",
      "e, f",
    ]);
    expect(await rowsOf("Prices\n\nValue\n1,5\n2\n", { type: "float" })).toEqual([1.5, 2]);
    expect(await rowsOf("value\na, b\nc, value\n", { type: "string" })).toEqual([
      "a, b",
      "c, value",
    ]);
    expect(await rowsOf("1\n2\n", { type: "int" })).toEqual([1, 2]);
    expect(await rowsOf("id,value\n1,a\n", { type: "string" })).toEqual(["a"]);
    await expect(read("id,text\n1,a\n", { type: "string" })).rejects.toThrow("no column `value`");
    expect(await rowsOf('" a "\n{"text": "b"}\n', { type: "string", name: "a.jsonl" })).toEqual([
      " a ",
      "b",
    ]);
    expect(await rowsOf("[1, 2]\n", { type: "[int]", name: "a.jsonl" })).toEqual([[1, 2]]);
  });

  test.each(["Json", "Map[string, string]", "{a: string, ...}"])(
    "%s takes any column",
    async (type) => {
      const [row] = await rowsOf("Export\n\na;__proto__\n007;x, y\n", { type });
      expect(JSON.stringify(Object.entries(row as object).sort())).toBe(
        '[["__proto__","x, y"],["a","007"]]',
      );
    },
  );
});

test("an input that changes while it is read is noticed", async () => {
  const path = join(temporaryFolder({ "a.csv": CLEAN }), "a.csv");
  const input = await openInput(path, scriptFor(ORDER).shape, {}, () => {});
  appendFileSync(path, BODY[0]);
  await expect(input.rows()[Symbol.asyncIterator]().next()).rejects.toThrow("the file changed");
});

test.each([
  ["a.jsonl", (rows: string[]) => lines(...rows)],
  ["a.json", (rows: string[]) => `[${rows.join(",\n")}]`],
])("a row of %s that would lose a value or digits fails alone", async (name, file) => {
  const rows = [
    '{"a": 1, "a": 2}',
    '{"a": 1, "b": [{"c": 1, "\\u0063": 2}]}',
    '{"a": 1, "id": [12345678901234567891]}',
    '{"a": 1, "b": {"a": "a", "b": 6.02e23}, "c": {"b": "\\"a\\":"}}',
  ];
  for (const type of ["Json", "{a: int, ...}"]) {
    expect(await rowsOf(file(rows), { type, name })).toEqual([
      expect.stringContaining('the key "a" is given twice'),
      expect.stringContaining('the key "c" is given twice'),
      expect.stringContaining("too long to hold exactly"),
      JSON.parse(rows[3]),
    ]);
  }
});

test("a row may nest 1,000 levels, and no more", async () => {
  const nested = (depth: number) => "[".repeat(depth) + "]".repeat(depth);
  const json = lines("1", nested(1000), nested(1001));
  expect(await rowsOf(json, { type: "Json", name: "a.jsonl" })).toEqual([
    1,
    expect.any(Array),
    "line 3: it is nested more than 1000 levels deep",
  ]);
});
