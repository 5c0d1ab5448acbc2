import { readFileSync } from "node:fs";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import iconv from "iconv-lite";
import { afterAll, describe, expect, test } from "vitest";
import { createRuntime } from "../../../src/index.js";
import { aifx, ROOT } from "../../helpers/cli.js";
import { runScript } from "../../helpers/run-script.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

const FIXTURES = join(ROOT, "test/library/documents/fixtures");
const fixture = (name) => readFileSync(join(FIXTURES, name));
const LOAD = `
  import std/doc (loadWith, ParseOptions)
  func main(path: string, options: ParseOptions) ! {FS} = loadWith(path, options)`;

const shared = await createRuntime();
const program = await shared.compile({ source: LOAD });
afterAll(() => shared.close());

/** The documents, or the message. */
async function load(name, content, options = {}, run = {}, runtime = undefined) {
  const fsRoot = temporaryFolder({ [name]: content });
  const settings = { args: [name, options], caps: ["FS"], fsRoot, ...run };
  const { value } = await (runtime ? runScript(LOAD, settings, runtime) : program.run(settings));
  return value.values[0];
}

async function textOf(...args: Parameters<typeof load>) {
  const loaded = await load(...args);
  return typeof loaded === "string" ? loaded : loaded[0].content;
}

describe("text", () => {
  test("Markdown keeps its marks, and has a title and the caller's data", async () => {
    const text = "```\r\n# no\r\n```\r\n# Café\r\nHi";
    expect(await load("a/Notes.MD", text, { extra: { team: 7 } })).toEqual([
      {
        content: text.replaceAll("\r", ""),
        meta: { source: "a/Notes.MD", extension: "md", page: 0, title: "Café", extra: { team: 7 } },
      },
    ]);
  });

  test.each([
    ["windows-1252", "café"],
    ["windows-1252", "l'été «\u00a0à\u00a0»"],
    ["windows-1252", "“Œuvre” – 5 € … it’s naïve™"],
    ["windows-1252", "Müller;Åse;Peña;São Paulo"],
    [
      "windows-1250",
      "Příliš mnoho lidí čeká před obchodem, protože dnes otevřeli později než obvykle.",
    ],
    [
      "iso-8859-2",
      "Właściciel sklepu powiedział, że jutro będzie można kupić świeże pieczywo i masło.",
    ],
    ["windows-1251", "Магазин открывается в семь часов утра, и покупатели уже ждут у входа."],
    ["koi8-r", "Магазин открывается в семь часов утра, и покупатели уже ждут у входа."],
    ["shift_jis", "この店は朝七時に開きます。お客さんはもう入口で待っています。"],
    ["gbk", "这家商店早上七点开门，顾客们已经在门口等着了，他们都是来买面包的。"],
    ["euc-kr", "이 가게는 아침 일곱 시에 문을 엽니다. 손님들이 이미 입구에서 기다리고 있습니다."],
    ["windows-1252", "José;García;Søren;Jürgen;crème"],
    ["windows-1252", "«Été» — “à côté”…"],
    ["windows-1250", "Dobrý den, jak se máte? Děkuji, mám se dobře."],
    ["windows-1250", "Příliš žluťoučký kůň úpěl ďábelské ódy."],
    ["windows-1250", "Árvíztűrő tükörfúrógép"],
    ["windows-1250", "Zażółć gęślą jaźń"],
    ["iso-8859-2", "Zażółć gęślą jaźń"],
    ["windows-1254", "Günaydın, teşekkür ederim, çok iyiyim."],
    ["shift_jis", "こんにちは世界"],
    ["euc-kr", "안녕하세요 세계"],
    ["utf-8", "%PDF- is how one starts"],
    ["utf-16le", "Grüße 😀\nzwei"],
    ["utf-16be", "Grüße 😀\nzwei"],
    ["utf-16le", "\ufeff日本語"],
    ["utf-32le", "\ufeffGrüße"],
    ["utf-8", "\ufeffkept \ufffd"],
    ["utf-8", ""],
  ])("%s is detected in %j", async (encoding, text) => {
    expect(await textOf("a.log", iconv.encode(text, encoding))).toBe(text.replace("\ufeff", ""));
  });

  test("too few words for a guess are an error, not garbled", async () => {
    expect(await textOf("a.txt", iconv.encode("你好，世界", "gbk"))).toContain("can't be told");
  });

  test("front matter gives the title, despite trailing spaces", async () => {
    const [{ meta }] = await load("a.md", '--- \ntitle: "Guide" \n--- \n# Hours');
    expect(meta.title).toBe("Guide");
  });

  test("a named encoding is used, and checked", async () => {
    const bytes = Buffer.from([0x0a, 0x80, 0x8e]);
    expect(await textOf("a.txt", bytes, { encoding: "macintosh" })).toBe("\nÄé");
    expect(await textOf("a.txt", bytes, { encoding: "latin1" })).toBe("\n€Ž");
    expect(await textOf("a.txt", bytes, { encoding: "utf-8" })).toContain("line 2 is not valid");
    expect(await textOf("a.txt", bytes, { encoding: "nope" })).toContain("no encoding `nope`");
  });

  test("damaged UTF-8 is not taken for a code page", async () => {
    const bytes = Buffer.concat([Buffer.from("crème brûlée\n"), Buffer.from([0xc3])]);
    expect(await textOf("a.txt", bytes)).toContain("line 2 is not valid in the encoding utf-8");
  });

  test.each([
    Buffer.from("PK\x03\x04 rest"),
    Buffer.from("text with a \0 in it"),
    Buffer.from(Array.from({ length: 4000 }, (_, index) => (index * index * 31 + index) % 251)),
  ])("binary data is refused (%#)", async (bytes) => {
    expect(await textOf("a.bin", bytes)).toMatch(/^cannot read "a.bin": it is binary/);
  });

  test.each([
    ["gone.txt", "no such file"],
    ["../out.txt", "leads outside"],
  ])("%s is an error", async (path, message) => {
    const { value } = await runScript(LOAD, { args: [path, {}], fsRoot: temporaryFolder() });
    expect(value).toEqual({ tag: "Err", values: [expect.stringContaining(message)] });
  });
});

describe("HTML", () => {
  const PAGE = `<!doctype html><title> Caf&eacute;
    menu </title><style>p { color: red }</style><nav>Home</nav>
    <main><h1>Menu</h1><script>alert("<p>")</script><!-- note -->
    <p>Tea &amp; <b>ca</b>ke&nbsp;&#8364;5<br>to go<p class=x>Next <img alt="a cup">
    <ol start=3><li>One<ul><li><p>Inner</p></ul><li>Two</ol>
    <table><tr><th>Item<th>S<th>L<tr><td rowspan=2><p>Tea</p><td><td><p>3</p><tr><td>1<td>2</table>
    <pre>
a
  b</pre>End</main>`;

  test("reads as text", async () => {
    const [{ content, meta }] = await load("a.HTM", PAGE);
    expect(meta.title).toBe("Café menu");
    expect(content).toBe(
      "Home\n\nMenu\n\nTea & cake €5\nto go\n\nNext a cup\n\n3. One\n  - Inner\n\n4. Two\n\n" +
        "Item | S | L\nTea | | 3\n| 1 | 2\n\na\n  b\n\nEnd",
    );
  });

  test.each([
    ["nav, main > h1", /^Home\n\nMenu$/],
    ["main, h1", /^Menu\n\nTea[^]*End$/],
    ["#gone", /the selector `#gone` matches nothing/],
    ["p[", /the selector `p\[` is not valid/],
    ["p >", /the selector `p >` is not valid/],
  ])("the selector %s", async (selector, expected) => {
    expect(await textOf("a.html", PAGE, { selector })).toMatch(expected);
  });

  test.each([
    '<meta charset="iso-8859-7">',
    '<meta http-equiv="Content-Type" content="text/html; charset=ISO-8859-7">',
  ])("%s is honoured", async (meta) => {
    expect(await textOf("a.html", iconv.encode(`${meta}<p>α`, "iso-8859-7"))).toBe("α");
  });

  test.each([
    ["<button>Yes</button><button>No</button>", "Yes No"],
    ["10<sup>6</sup> m<sup>2</sup> on the 1<sup>st</sup>", "10^6 m2 on the 1st"],
  ])("%s keeps its parts apart", async (html, text) => {
    expect(await textOf("a.html", html)).toBe(text);
  });

  test("a selector says that a file with no extension is HTML", async () => {
    expect(await textOf("page", "<h1>a</h1><p>b", { selector: "p" })).toBe("b");
  });

  test("depth and size are bounded", async () => {
    expect(await textOf("a.html", "<div>".repeat(50_000))).toContain("nest more than 3000");
    const limits = { memoryMb: 4 };
    await expect(load("a.html", "<p>a".repeat(50_000), {}, { limits })).rejects.toThrow(
      "memory limit",
    );
  });
});

describe("PDF", { timeout: 30_000 }, () => {
  const pages = (documents) => documents.map(({ content, meta }) => [meta.page, content]);

  /** One page with this compressed content, and no index: readers rebuild it. */
  const pdfOf = (stream) =>
    Buffer.concat([
      Buffer.from(
        "%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n" +
          "2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj\n" +
          "3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 99 99]/Contents 4 0 R>>endobj\n" +
          `4 0 obj<</Filter/FlateDecode/Length ${stream.length}>>stream\n`,
      ),
      stream,
      Buffer.from("\nendstream endobj\ntrailer<</Root 1 0 R>>\n%%EOF"),
    ]);

  test("from LibreOffice", async () => {
    const documents = await load("a.PDF", fixture("handbook.pdf"));
    expect(documents[0].meta).toMatchObject({ title: "Café handbook", extension: "pdf" });
    expect(pages(documents)).toEqual([
      [1, "The café opens at seven.\n\nA crème brûlée costs 6 €."],
      [2, "Refunds are given within 14 days, at the office in Zürich."],
      [3, "Beans come from São Paulo, and cups from Łódź."],
    ]);
  });

  test.each(["notes.pdf", "read-only.pdf"])("%s from Ghostscript", async (name) => {
    expect(pages(await load(name, fixture(name)))).toEqual([
      [1, "The façade was repainted in Málaga.\n\nIts first floor is an office."],
      [2, ""],
      [3, "Grüße aus Köln."],
    ]);
  });

  test("from Chromium, with wide line spacing and a missing glyph", async () => {
    expect(pages(await load("a.pdf", fixture("spaced.pdf")))).toEqual([
      [1, "The naïve plan was\nto open in Łódź.\n\nIt failed."],
      [2, "No font has this: \ufffd."],
    ]);
  });

  const damaged = fixture("handbook.pdf");
  damaged.fill(0xff, damaged.indexOf("stream") + 30, damaged.indexOf("stream") + 90);

  test.each([
    ["is encrypted", fixture("encrypted.pdf")],
    ["is scanned", fixture("scanned.pdf")],
    ["is partly scanned: page 2 has", fixture("partly-scanned.pdf")],
    ["is broken: it is cut short", fixture("handbook.pdf").subarray(0, 9000)],
    ["is broken: it has no PDF header", "hello"],
    ["is broken: Invalid PDF", "%PDF-1.4\n%%EOF"],
    ["is broken: page 1", damaged],
  ])("says that it %s", async (problem, bytes) => {
    expect(await load("a.pdf", bytes)).toContain(`cannot read "a.pdf": the PDF ${problem}`);
  });

  test("scanned pages can be kept", async () => {
    const documents = await load("a.pdf", fixture("partly-scanned.pdf"), { keep_scanned: true });
    expect(documents.map(({ content }) => content !== "")).toEqual([true, false, true]);
  });

  test("a file that inflates is stopped by the memory limit, or by the clock", async () => {
    const inflating = (size, text) => pdfOf(deflateSync(Buffer.alloc(size, text), { level: 1 }));
    await expect(
      load("a.pdf", inflating(150e6, " "), {}, { limits: { memoryMb: 16 } }),
    ).rejects.toThrow("memory limit");
    const bomb = inflating(40e6, "q Q ");
    await expect(load("a.pdf", bomb, {}, { limits: { timeoutMs: 500 } })).rejects.toThrow(
      "time limit",
    );
  });

  test("the command reads several, in parallel and in a replay, and prints nothing else", async () => {
    const cwd = temporaryFolder({
      "a.pdf": fixture("handbook.pdf"),
      "b.pdf": damaged,
      "main.ai": `
        import std/doc (load)
        import std/par (parMap)
        import std/result (isOk)
        func main() ! {FS} = parMap(3, \\path. isOk(load(path)), ["a.pdf", "b.pdf", "a.pdf"])`,
    });
    const expected = { code: 0, stdout: "[true, false, true]\n", stderr: "" };
    for (const flag of ["--record", "--replay"]) {
      expect(await aifx(["run", "main.ai", "--caps", "FS", flag, "j.jsonl"], { cwd })).toEqual(
        expected,
      );
    }
  });
});

test("`parse` needs no capability, and knows a page without a name", async () => {
  const source = `
    import std/bytes (fromString)
    import std/doc (parse)
    func main() = parse(fromString("<html><p>Hi"), {})`;
  const { value } = await runScript(source, { caps: [] });
  expect(value.values[0]).toMatchObject([{ content: "Hi", meta: { extension: "html" } }]);
});

test("a script's own document needs no `meta`", async () => {
  const source = `
    import std/doc (chunk)
    func main() = chunk([{content: "Hi"}], 9, 0)`;
  expect((await runScript(source)).value).toMatchObject([{ content: "Hi", meta: { page: 0 } }]);
});

test("a host's parser is picked by extension, and its answer is checked", async () => {
  const withParser = (parser) => load("a.Deck", "ab", {}, {}, { parsers: { ".DECK": parser } });
  expect(
    await withParser(async (bytes) => [{ content: `${bytes.length}`, page: 4 }]),
  ).toMatchObject([{ content: "2", meta: { source: "a.Deck", extension: "deck", page: 4 } }]);
  expect(await withParser(() => ({ error: "no slides" }))).toBe('cannot read "a.Deck": no slides');
  await expect(withParser(() => "text")).rejects.toMatchObject({ code: "HostError" });
  await expect(withParser(() => Promise.reject(new Error("oops")))).rejects.toThrow("failed: oops");
  await expect(withParser(1)).rejects.toThrow("`parsers..DECK` must be a function");
});

test("a long text reads the same wherever its slices end", async () => {
  const times = (text) => text.repeat(20_000);
  expect(await textOf("a.txt", times("a\r\nb\r"))).toBe(times("a\nb\n"));
  const [page] = await load("a.html", `<title>${times(" a \t ")}</title>${times(" b \t ")}`);
  expect(page.meta.title).toBe(times("a ").trim());
  expect(page.content).toBe(times("b ").trim());
});

test("a selector finds text at any depth", async () => {
  const page = `<p>no</p><div>${"<b>".repeat(2900)}needle`;
  expect(await textOf("a.html", page, { selector: "div:contains(needle)" })).toBe("needle");
});
