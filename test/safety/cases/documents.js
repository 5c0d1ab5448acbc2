// Documents, selectors, templates and files that are as hard on their readers as they can be.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createDeflate, deflateSync } from "node:zlib";

const PRELUDE = `
import std/doc as D
import std/fs (readFile, readFileBytes)
import std/list (length, range)
import std/par (parMap)
import std/prompt as P
import std/string as S

func count(result: Result[[D.Document], string]) -> string =
  match result { Ok(documents) => show(length(documents)), Err(problem) => problem }
func size(result: Result[string, string]) -> string =
  match result { Ok(text) => show(S.length(text)), Err(problem) => S.substring(problem, 0, 200) }
`;

const MEGABYTE = 1024 * 1024;
const NUMBER = /^\d+$/;
const MEMORY = /^LimitExceeded: memory limit/;
const TIME = /^LimitExceeded: time limit/;
const either = (...patterns) => new RegExp(patterns.map(({ source }) => source).join("|"));

/** A PDF of one page, which draws `parts`: each a text, or a text and how often it is repeated. */
async function pdfOf(...parts) {
  const deflate = createDeflate({ level: 1 });
  for (const [text, times = 1] of parts) {
    const perBlock = Math.min(times, 100_000);
    const block = Buffer.from(text.repeat(perBlock));
    for (let done = 0; done < times; done += perBlock) deflate.write(block);
  }
  const stream = deflateSync(Buffer.concat(await deflate.end().toArray()));
  const objects = [
    "<</Type/Catalog/Pages 2 0 R>>",
    "<</Type/Pages/Kids[3 0 R]/Count 1>>",
    "<</Type/Page/Parent 2 0 R/MediaBox[0 0 99 99]/Contents 5 0 R/Resources<</Font<</F 4 0 R>>>>>>",
    "<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>",
    `<</Length ${stream.length}/Filter[/FlateDecode/FlateDecode]>>stream\n${stream.toString("latin1")}\nendstream`,
  ].map((object, index) => `${index + 1} 0 obj${object}\nendobj\n`);
  return Buffer.from(`%PDF-1.4\n${objects.join("")}trailer<</Root 1 0 R>>\n%%EOF`, "latin1");
}

const hugeString = () => pdfOf(["BT /F 9 Tf ("], ["a", 120_000_000], [") Tj ET"]);

export function cases(memoryMb) {
  /** `text` over and over, to this share of the memory limit. */
  const fill = (text, share = 0.15) =>
    text.repeat((memoryMb * MEGABYTE * share) / Buffer.byteLength(text));
  const script = (ends, body, more) => ({
    ends,
    source: `${PRELUDE}\nfunc main() ! {FS} = ${body}`,
    ...more,
  });
  const withFile = (ends, name, write, body, more) =>
    script(ends, body, {
      async prepare() {
        const fsRoot = mkdtempSync(join(tmpdir(), "aifx-safety-"));
        writeFileSync(join(fsRoot, name), await write());
        return { run: { fsRoot }, close: () => rmSync(fsRoot, { recursive: true }) };
      },
      ...more,
    });
  const load = (ends, name, write, options = "", more = {}) =>
    withFile(ends, name, write, `count(D.loadWith("${name}", {${options}}))`, more);
  const html = (ends, write) => load(either(ends, MEMORY), "a.html", write);
  const select = (selector, write) =>
    load(
      either(/matches nothing|too long to match/, TIME, MEMORY),
      "a.html",
      write,
      `selector: ${JSON.stringify(selector)}`,
      { limits: { timeoutMs: 1000 } },
    );
  const template = (format, write) =>
    withFile(
      either(NUMBER, /^line 1: /, /^LimitExceeded/),
      "t",
      write,
      `size(P.render(P.${format}, readFile("t"), {x: 1}))`,
      {
        limits: { timeoutMs: 2000 },
      },
    );
  const latin1 = (text) => Buffer.from(text, "latin1");
  const distinct = (write) =>
    Array.from({ length: memoryMb * 10_000 }, (_, n) => write(n)).join("");

  return {
    "PDF of one huge string": load(MEMORY, "a.pdf", hugeString),
    "PDF of one huge string, with the default limit": load(MEMORY, "a.pdf", hugeString, "", {
      limits: { memoryMb: undefined },
    }),
    "PDF that inflates without end": load(MEMORY, "a.pdf", () => pdfOf([" ", 200_000_000])),
    "PDFs that are slow, in many runs": load(TIME, "a.pdf", () => pdfOf(["q Q ", 4_000_000]), "", {
      runs: 50,
      limits: { timeoutMs: 500 },
    }),

    "HTML of many elements": html(NUMBER, () => fill("<i>a</i>")),
    "HTML of one text": html(NUMBER, () => fill("a ", 0.12)),
    "HTML of one title": html(NUMBER, () => `<title>${fill("a ")}</title>`),
    "HTML of line ends": html(NUMBER, () => `a${fill("\r")}`),
    "HTML of entities": html(NUMBER, () => fill("&lt;")),
    "HTML of many attributes": html(NUMBER, () => `<p${distinct((n) => ` a${n}`)}>`),
    "HTML of stray end tags": html(NUMBER, () => "<b>".repeat(2900) + fill("</x>", 0.05)),
    "HTML of spanned cells": html(NUMBER, () => {
      const cells = "<td colspan=100 rowspan=999999>".repeat(memoryMb * 300);
      return `<table><tr>${cells}${"<tr>".repeat(200)}<td>a`;
    }),
    "selector of descendants": select(`x${" b".repeat(30)}`, () => "<b>".repeat(2900)),
    "selector of siblings": select("x ~ i ~ i ~ i", () => "<i></i>".repeat(memoryMb * 1500)),
    "selector of nested :has": select("b:has(b:has(b:has(x)))", () => "<b>".repeat(2900)),
    "selector of texts": select("b:icontains(z) b", () => "<b>".repeat(2900) + fill("É", 0.1)),
    "selector of attributes": select(
      `${"[a*=z i],".repeat(15)}[a~=z] b`,
      () => `<b a="${fill("É", 0.1)}">${"<b>".repeat(2900)}`,
    ),
    "selector of positions": select("i:nth-last-child(999999)", () =>
      "<i></i>".repeat(memoryMb * 1500),
    ),

    "text of line ends": load(NUMBER, "a.txt", () => fill("\r", 0.18)),
    "text in a code page": load(NUMBER, "a.txt", () => latin1(`${fill("plain ")} café crème`)),
    "text with a bad last line": load(
      /line \d+ is not valid/,
      "a.txt",
      () => latin1(`${fill("\n", 0.2)}\xff`),
      'encoding: "utf-8"',
    ),
    "text in UTF-16": load(NUMBER, "a.txt", () => Buffer.from(fill("ab", 0.1), "utf16le")),
    "one chunk of a long text": withFile(
      either(NUMBER, MEMORY),
      "a.txt",
      () => fill("a", 0.15),
      `match D.load("a.txt") { Ok(all) => length(D.chunk(all, ${memoryMb * 150_000}, 9)), Err(_) => -1 }`,
    ),

    "file read many times at once": withFile(
      MEMORY,
      "a",
      () => fill("a", 0.4),
      'length(parMap(100, \\n. readFile("a"), range(0, 100)))',
    ),
    "file as large as the limit": withFile(
      either(NUMBER, MEMORY),
      "a",
      () => fill("é", 0.9),
      'S.length(readFile("a"))',
    ),
    "file with a bad last line": withFile(
      /ScriptError: .* at line \d+/,
      "a",
      () => latin1(`${fill("a\n", 0.4)}\xff`),
      'readFile("a")',
    ),
    "file as base64": withFile(
      either(NUMBER, MEMORY),
      "a",
      () => fill("a", 0.9),
      'size(readFileBytes("a"))',
    ),

    "Jinja of many tags": template("Jinja2", () => fill("{{x}}")),
    "Jinja of one expression": template("Jinja2", () => `{{ [${fill("1,")}] }}`),
    "Jinja of one string": template("Jinja2", () => `{{ "${fill("\\n")}" }}`),
    "Jinja of white space": template("Jinja2", () => `${fill(" \r")}a{{- x }}`),
    "Jinja of open comments": template("Jinja2", () => fill("{#")),
    "Go template of many actions": template("GoTemplate", () => fill("{{.x}}")),
    "Go template of one string": template("GoTemplate", () => `{{ "${fill("\\n")}" }}`),
    ...Object.fromEntries(
      [
        ["title", "a ", 0.1],
        ["escape", "<", 0.06],
        ["urlencode", "é", 0.03],
        ["indent", "\\r", 0.1],
        ["tojson", "<", 0.04],
        ["wordcount", "a ", 0.04],
        ["list | string", "\\n", 0.02],
        ["list | string | length", "a", 0.007],
        ["list | tojson", "a", 0.007],
        ["list | sort | length", "ba", 0.02],
      ].map(([filter, text, share]) => [
        `Jinja's ${filter} of a long text`,
        template(
          "Jinja2",
          () => `{{ ("${text}" * ${fill(text, share).length / text.length}) | ${filter} }}`,
        ),
      ]),
    ),
    "f-string of many fields": template("FString", () => fill("{x}")),
    "f-string of braces": template("FString", () => fill("{{")),
  };
}
