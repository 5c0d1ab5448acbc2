import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../helpers/temporary-folder.js";
import { err, ok, start } from "./start.js";

function startInRoot(files = {}, options = {}) {
  const top = temporaryFolder({
    "root/sub/a.txt": "inside",
    "root-sibling/b.txt": "outside",
    ...files,
  });
  const root = join(top, "root");
  symlinkSync("../root-sibling", join(root, "out"));
  symlinkSync("../root-sibling/b.txt", join(root, "out-file"));
  symlinkSync(join(top, "root-sibling/new.txt"), join(root, "dangling"));
  symlinkSync("dangling", join(root, "chain"));
  symlinkSync("sub", join(root, "in"));
  symlinkSync("loop", join(root, "loop"));
  symlinkSync("root", join(top, "alias"));
  return { top, root, ...start({ fsRoot: join(top, "alias"), ...options }) };
}

test("writes, appends, lists and removes", async () => {
  const { call } = startInRoot();
  expect(await call("fs.mkdirAllResult", "x/y")).toEqual(ok());
  await call("fs.mkdirAll", "x/y/");
  await call("fs.writeFile", "x/b", "a longer text");
  await call("fs.writeFile", "x/b", "é\0\r\n");
  for (const name of ["b", "😀", "Z", "～"]) await call("fs.appendFile", `x/${name}`, "!");
  expect(await call("fs.readFile", "x/b")).toBe("é\0\r\n!");
  expect(await call("fs.listDir", "x")).toEqual(["Z", "b", "y", "～", "😀"]);
  const kinds = (path) =>
    Promise.all(["fileExists", "isFile", "isDir"].map((name) => call(`fs.${name}`, path)));
  expect(await kinds("x/b")).toEqual([true, true, false]);
  expect(await kinds("x/y")).toEqual([true, false, true]);
  await call("fs.removeFile", "x/b");
  await call("fs.removeFile", "x/y");
  for (const path of ["x/b", "x/y", "x/Z/deeper", "x/Z/", "", "a\0b", "loop"]) {
    expect(await kinds(path)).toEqual([false, false, false]);
  }
});

test.each([
  "..",
  "../root-sibling/b.txt",
  "TOP/root-sibling/b.txt",
  "sub/../../root-sibling/new.txt",
  "missing/../out/b.txt",
  "out/b.txt",
  "out/new/deeper.txt",
  "out/../new.txt",
  "out-file",
  "dangling",
  "chain",
])("refuses %s, which leads outside the root", async (written) => {
  const { call, top } = startInRoot();
  const path = written.replace("TOP", top);
  const refusal = { code: "CapabilityDenied", message: expect.stringContaining("--fs-root") };
  for (const name of [
    "readFile",
    "writeFile",
    "appendFile",
    "fileExists",
    "isDir",
    "isFile",
    "listDir",
    "mkdirAll",
  ]) {
    await expect(call(`fs.${name}`, path, "x")).rejects.toMatchObject(refusal);
  }
  await expect(call("fs.writeFileBytes", path, Uint8Array.of(1))).rejects.toMatchObject(refusal);
  for (const name of ["readFileResult", "readFileBytes", "writeFileResult", "mkdirAllResult"]) {
    expect(await call(`fs.${name}`, path, "x")).toEqual(err(refusal.message));
  }
  await call("fs.removeFileResult", path);
  expect(readdirSync(top).sort()).toEqual(["alias", "root", "root-sibling"]);
  expect(readdirSync(join(top, "root-sibling"))).toEqual(["b.txt"]);
  expect(readFileSync(join(top, "root-sibling/b.txt"), "utf8")).toBe("outside");
});

test("follows any route that ends inside the root", async () => {
  const { call, top, root } = startInRoot({ "root/..dots": "inside" });
  for (const path of [
    "in/a.txt",
    "./sub//a.txt",
    "../root/sub/a.txt",
    `${root}/sub/a.txt`,
    `${top}/alias/in/a.txt`,
    "..dots",
  ]) {
    expect(await call("fs.readFile", path)).toBe("inside");
  }
});

test("removes a link and not its target, and never the root", async () => {
  const { call, root } = startInRoot();
  await call("fs.removeFile", "in");
  expect(readdirSync(root)).not.toContain("in");
  expect(await call("fs.isDir", "sub")).toBe(true);
  expect(await call("fs.removeFileResult", "./")).toEqual(err(expect.stringContaining("root")));
});

test("reads text exactly, or not at all", async () => {
  const { call } = startInRoot({
    "root/marked": "\uFEFFé",
    "root/wide": Buffer.from("\uFEFFé", "utf16le"),
  });
  expect([await call("fs.readFile", "marked"), await call("fs.readFile", "wide")]).toEqual([
    "é",
    "é",
  ]);
  await call("fs.writeFileBytes", "legacy", Uint8Array.of(0x61, 0x0a, 0xe9));
  await expect(call("fs.readFile", "legacy")).rejects.toThrow(/"legacy": .*encoding at line 2/);
  expect(await call("fs.readFileBytes", "legacy")).toEqual(ok("YQrp"));
  await expect(call("fs.writeFile", "marked", "\ud800")).rejects.toThrow(/surrogate/);
  expect(await call("fs.readFile", "marked")).toBe("é");
});

test.each([
  ["readFile", "nope", 'cannot read "nope": no such file or folder'],
  ["readFile", "sub", 'cannot read "sub": it is a folder'],
  ["readFile", "pipe", "not an ordinary file"],
  ["readFile", "loop", "loop"],
  ["writeFile", "new/a.txt", 'mkdirAll("new")'],
  ["mkdirAll", "sub/a.txt", "in the way"],
  ["removeFile", "sub", "not empty"],
])("%s(%j) says why it fails", async (name, path, message) => {
  const { call, root } = startInRoot();
  execFileSync("mkfifo", [join(root, "pipe")]);
  await expect(call(`fs.${name}`, path, "x")).rejects.toMatchObject({
    code: "ScriptError",
    message: expect.stringContaining(message),
  });
});

test("refuses a file too large to hold, and a root that isn't there", async () => {
  const { call, top } = startInRoot({ "root/seven": "1234567" }, { maxMemoryBytes: 6 });
  expect(await call("fs.readFile", "sub/a.txt")).toBe("inside");
  await expect(call("fs.readFile", "seven")).rejects.toMatchObject({ code: "LimitExceeded" });
  const rootless = start({ fsRoot: join(top, "nope") });
  await expect(rootless.call("fs.fileExists", "a")).rejects.toThrow(/--fs-root/);
});
