import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { aifx } from "../../helpers/cli.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

const UNTIDY = 'let a="é" -- one\nlet b=2\n';
const TIDY = 'let a = "é" -- one\nlet b = 2\n';
const read = (folder, name) => fs.readFileSync(join(folder, name), "utf8");
const crlf = (text) => text.replaceAll("\n", "\r\n");
const posix = test.skipIf(process.platform === "win32");

test("a new project is already formatted", async () => {
  const cwd = temporaryFolder();
  await aifx(["init"], { cwd });
  expect(await aifx(["fmt", "--check", "."], { cwd })).toEqual({
    code: 0,
    stdout: "",
    stderr: "2 files: 2 already formatted\n",
  });
});

test("--check lists what would change, and without it only that is rewritten", async () => {
  const cwd = temporaryFolder({ "a.ai": UNTIDY, "lib/b.ai": TIDY, "notes.txt": UNTIDY });
  fs.utimesSync(join(cwd, "lib/b.ai"), 1, 1);
  expect(await aifx(["fmt", "--check"], { cwd })).toMatchObject({ code: 1, stdout: "a.ai\n" });
  expect(read(cwd, "a.ai")).toBe(UNTIDY);

  expect(await aifx(["fmt"], { cwd })).toEqual({
    code: 0,
    stdout: "a.ai\n",
    stderr: "2 files: 1 changed, 1 already formatted\n",
  });
  expect([read(cwd, "a.ai"), read(cwd, "notes.txt")]).toEqual([TIDY, UNTIDY]);
  expect(fs.statSync(join(cwd, "lib/b.ai")).mtimeMs).toBe(1000);
  expect(fs.readdirSync(cwd).sort()).toEqual(["a.ai", "lib", "notes.txt"]);
});

test("a file that can't be parsed or decoded is left alone, and the others are formatted", async () => {
  const cwd = temporaryFolder({
    "a.ai": "func f( = 1",
    "b.ai": Buffer.from(UNTIDY, "latin1"),
    "c.ai": UNTIDY,
  });
  const { code, stderr } = await aifx(["fmt"], { cwd });
  expect(code).toBe(2);
  expect(stderr).toMatch(/a\.ai:1:7[^]*error\[encoding\][^]*1 changed, 2 could not be formatted/);
  expect([read(cwd, "a.ai"), read(cwd, "c.ai")]).toEqual(["func f( = 1", TIDY]);
});

test("a file keeps its encoding, byte-order mark and line ends", async () => {
  const savers = Object.entries({
    "crlf.ai": (text) => Buffer.from(crlf(text)),
    "mark.ai": (text) => Buffer.from(`\uFEFF${text}`),
    "little.ai": (text) => Buffer.from(`\uFEFF${crlf(text)}`, "utf16le"),
    "big.ai": (text) => Buffer.from(text, "utf16le").swap16(),
  });
  const cwd = temporaryFolder(Object.fromEntries(savers.map(([name, as]) => [name, as(UNTIDY)])));
  expect((await aifx(["fmt"], { cwd })).code).toBe(0);
  for (const [name, as] of savers) expect(fs.readFileSync(join(cwd, name)), name).toEqual(as(TIDY));
  fs.writeFileSync(join(cwd, "mixed.ai"), TIDY.replace("\n", "\r\n"));
  expect((await aifx(["fmt", "--check"], { cwd })).code).toBe(0);
});

posix("a file keeps its mode, and a link stays a link", async () => {
  const cwd = temporaryFolder({ "real/a.ai": UNTIDY });
  fs.chmodSync(join(cwd, "real/a.ai"), 0o775);
  fs.symlinkSync("real/a.ai", join(cwd, "link.ai"));
  expect((await aifx(["fmt", "link.ai"], { cwd })).code).toBe(0);
  expect(fs.lstatSync(join(cwd, "link.ai")).isSymbolicLink()).toBe(true);
  expect(read(cwd, "real/a.ai")).toBe(TIDY);
  expect(fs.statSync(join(cwd, "real/a.ai")).mode & 0o777).toBe(0o775);
});

test.skipIf(process.getuid?.() === 0)("a read-only file is not replaced", async () => {
  const cwd = temporaryFolder({ "a.ai": UNTIDY });
  fs.chmodSync(join(cwd, "a.ai"), 0o444);
  const { code, stderr } = await aifx(["fmt"], { cwd });
  expect([code, read(cwd, "a.ai")]).toEqual([2, UNTIDY]);
  expect(stderr).toContain("cannot write a.ai");
});

test.each([
  [["-"], UNTIDY, 0, TIDY],
  [["-"], crlf(TIDY), 0, crlf(TIDY)],
  [["-"], "let = 1", 2, ""],
  [["-", "--check"], UNTIDY, 1, "<stdin>\n"],
  [["-", "--check"], TIDY, 0, ""],
  [["-", "a.ai"], TIDY, 2, ""],
])("fmt %j on the input %j", async (args, input, code, stdout) => {
  expect(await aifx(["fmt", ...args], { input })).toMatchObject({ code, stdout });
});
