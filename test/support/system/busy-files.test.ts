// Windows' refusals of a file that a scanner has open, played by a stand-in for `node:fs`.
import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { LockedError, lockFile } from "../../../src/support/system/file-lock.js";
import { replaceFile } from "../../../src/support/system/files.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

/** By function: the codes that its next calls fail with. */
const refusals = vi.hoisted(() => new Map<string, string[]>());

vi.mock("node:fs", async (original) => {
  const fs = await original<typeof import("node:fs")>();
  const names = ["mkdirSync", "writeFileSync", "readdirSync", "rmSync", "rmdirSync", "renameSync"];
  const refusing =
    (name: string) =>
    (...args: unknown[]) => {
      const code = refusals.get(name)?.shift();
      if (code) throw Object.assign(new Error(code), { code });
      return fs[name](...args);
    };
  return { ...fs, ...Object.fromEntries(names.map((name) => [name, refusing(name)])) };
});

function setUp(platform: NodeJS.Platform, codes: Record<string, string[]>) {
  const folder = temporaryFolder({ file: "old" });
  vi.spyOn(process, "platform", "get").mockReturnValue(platform);
  for (const [name, each] of Object.entries(codes)) refusals.set(name, each);
  return { folder, file: join(folder, "file") };
}

const always = (code: string) => Array<string>(100).fill(code);

afterEach(() => {
  refusals.clear();
  vi.restoreAllMocks();
});

test.each(["mkdirSync", "writeFileSync", "readdirSync", "rmSync", "rmdirSync"])(
  "a lock is taken, kept and given up though %s is refused at first",
  (name) => {
    const { file } = setUp("win32", { [name]: ["EPERM", "EBUSY"] });
    const unlock = lockFile(file);
    expect(() => lockFile(file)).toThrow(LockedError);
    unlock();
    lockFile(file)();
    expect(existsSync(`${file}.lock`)).toBe(false);
  },
);

test("a lock that fails leaves no claim behind", () => {
  const { file } = setUp("linux", { readdirSync: ["EIO"] });
  expect(() => lockFile(file)).toThrow("EIO");
  expect(existsSync(`${file}.lock`)).toBe(false);
});

test.skipIf(process.platform === "win32")("a lock folder that is a dead link is an error", () => {
  const file = join(temporaryFolder(), "file");
  symlinkSync("nowhere", `${file}.lock`);
  expect(() => lockFile(file)).toThrow("ENOENT");
});

test("a file is replaced once it is no longer busy", () => {
  const { file } = setUp("win32", { renameSync: ["EPERM", "EBUSY", "EACCES"] });
  replaceFile(file, Buffer.from("new"));
  expect(readFileSync(file, "utf8")).toBe("new");
});

test.each([
  ["win32", always("EPERM")],
  ["linux", ["EPERM"]],
] as const)("on %s, a file that can't be replaced is left as it was", (platform, codes) => {
  const { folder, file } = setUp(platform, { renameSync: [...codes] });
  expect(() => replaceFile(file, Buffer.from("new"))).toThrow("EPERM");
  expect([readFileSync(file, "utf8"), readdirSync(folder)]).toEqual(["old", ["file"]]);
});
