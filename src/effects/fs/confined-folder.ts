import * as fs from "node:fs/promises";
import { constants, type Stats } from "node:fs";
import { dirname, isAbsolute, join, parse, resolve, sep } from "node:path";
import { describeFileError, Fault, systemErrorCode } from "../../support/fault.js";
import { readTooLarge } from "../bounds.js";
import { metered, type OperationContext } from "../operation.js";

const { O_APPEND, O_CREAT, O_NOFOLLOW, O_NONBLOCK, O_RDONLY, O_TRUNC, O_WRONLY, W_OK } = constants;

/** Never wait for the other end of a pipe, nor follow a link made since the path was checked. */
const GUARDED = O_NONBLOCK | O_NOFOLLOW;
const ABSENT = ["ENOENT", "ENOTDIR", "ELOOP", "ENAMETOOLONG"];

/** File operations on a script's paths, none of which reaches outside one folder. */
export class ConfinedFolder {
  private realRoot: string | undefined;

  constructor(
    private readonly root: string,
    private readonly maxReadBytes: number,
  ) {}

  async read(path: string, context: OperationContext): Promise<Buffer> {
    return this.withFile(path, O_RDONLY, (file, { size }) => {
      if (size > this.maxReadBytes) throw readTooLarge(JSON.stringify(path), this.maxReadBytes);
      return metered(context, (work) => {
        work.hold(size);
        return file.readFile({ signal: context.signal });
      });
    });
  }

  /** A write that has begun is finished even if the run is cancelled: half a file is worse. */
  async write(path: string, data: Uint8Array, mode: "replace" | "append"): Promise<void> {
    const flags = O_WRONLY | O_CREAT | (mode === "append" ? O_APPEND : O_TRUNC);
    try {
      await this.withFile(path, flags, (file) => file.writeFile(data));
    } catch (error) {
      throw withFolderAdvice(error, path);
    }
  }

  /** Fails as `write` would, and changes nothing. */
  async checkWritable(path: string): Promise<void> {
    try {
      if (await this.stat(path)) await this.withFile(path, O_WRONLY, () => Promise.resolve());
      else await fs.access(`${dirname(await this.locate(path))}${sep}`, W_OK);
    } catch (error) {
      throw withFolderAdvice(error, path);
    }
  }

  async stat(path: string): Promise<Stats | undefined> {
    try {
      return await fs.stat(await this.locate(path));
    } catch (error) {
      if (ABSENT.includes(systemErrorCode(error) ?? "")) return undefined;
      throw error;
    }
  }

  async list(path: string): Promise<string[]> {
    const names = await fs.readdir(await this.locate(path), "buffer");
    // The order of UTF-8 bytes is the order of code points.
    return names
      .sort((a, b) => a.compare(b))
      .map((name) => {
        if (!Buffer.from(name.toString()).equals(name)) throw pathError("EILSEQ");
        return name.toString();
      });
  }

  async makeFolders(path: string): Promise<void> {
    await fs.mkdir(await this.locate(path), { recursive: true });
  }

  async remove(path: string): Promise<void> {
    const located = await this.locate(path, false);
    if (resolve(located) === this.realRoot) throw new Error("it is the run's root folder");
    await ((await fs.lstat(located)).isDirectory() ? fs.rmdir(located) : fs.unlink(located));
  }

  private async withFile<T>(
    path: string,
    flags: number,
    use: (file: fs.FileHandle, stats: Stats) => Promise<T>,
  ): Promise<T> {
    const file = await fs.open(await this.locate(path), flags | GUARDED);
    try {
      const stats = await file.stat();
      if (!stats.isFile()) throw pathError(stats.isDirectory() ? "EISDIR" : "ENXIO");
      return await use(file, stats);
    } finally {
      await file.close();
    }
  }

  private async locate(path: string, followLast = true): Promise<string> {
    this.realRoot ??= await fs.realpath(this.root).catch((error: unknown) => {
      const problem = `cannot use ${JSON.stringify(this.root)} as the root of \`FS\``;
      const fix = "check `--fs-root` (`fsRoot` when embedding)";
      throw new Fault("HostError", `${problem}: ${describeFileError(error)}; ${fix}`);
    });
    return confine(this.realRoot, path, followLast);
  }
}

function withFolderAdvice(error: unknown, path: string): unknown {
  if (systemErrorCode(error) !== "ENOENT" || path === "") return error;
  const fix = `create it with \`mkdirAll(${JSON.stringify(dirname(path))})\``;
  return new Error(`its folder does not exist; ${fix}`, { cause: error });
}

const MAX_LINKS = 40;
const MAX_PATH_LENGTH = 4096;
const SEPARATORS = sep === "/" ? "/" : /[\\/]/;
const NOT_A_LINK = ["EINVAL", "ENOENT", "ENOTDIR"];

/**
 * Where `path` really leads from `root`, which must itself be free of links. Throws
 * `CapabilityDenied` if that is outside the root.
 *
 * `realpath` can't do this: it fails on a file that is yet to be made, and so on a dangling link,
 * through which a write would still go. So the path is walked a name at a time, as the system does.
 * Callers use the result, never the script's own spelling.
 */
export async function confine(root: string, path: string, followLast = true): Promise<string> {
  if (path === "" || path.includes("\0")) throw pathError("ENOENT");
  if (path.length > MAX_PATH_LENGTH) throw pathError("ENAMETOOLONG");

  let current = root;
  const pending: string[] = [];
  const enter = (route: string): void => {
    const top = parse(route).root;
    if (top !== "") current = isAbsolute(route) ? top : join(top, sep);
    pending.push(...route.slice(top.length).split(SEPARATORS).reverse());
  };
  const refuseIfOutside = (): void => {
    if (!contains(root, current)) throw outsideRoot(path);
  };

  enter(path);
  let links = 0;
  try {
    for (let name = pending.pop(); name !== undefined; name = pending.pop()) {
      current = join(current, name);
      if (name === "" || name === "." || name === "..") continue;
      const target = pending.length > 0 || followLast ? await linkTarget(current) : undefined;
      if (target === undefined) continue;
      if (++links > MAX_LINKS) throw pathError("ELOOP");
      current = dirname(current);
      enter(target);
    }
  } catch (error) {
    // What went wrong outside the root is not the script's to know.
    refuseIfOutside();
    throw error;
  }
  refuseIfOutside();
  // A trailing slash asks for a folder.
  return path.endsWith("/") ? join(current, sep) : current;
}

async function linkTarget(path: string): Promise<string | undefined> {
  let target: Buffer;
  try {
    target = await fs.readlink(path, "buffer");
  } catch (error) {
    if (NOT_A_LINK.includes(systemErrorCode(error) ?? "")) return undefined;
    throw error;
  }
  // A name that isn't UTF-8 would be read as another name.
  if (!Buffer.from(target.toString()).equals(target)) throw pathError("EILSEQ");
  return target.toString();
}

function contains(root: string, path: string): boolean {
  return path === root || path.startsWith(join(root, sep));
}

function pathError(code: string): Error {
  return Object.assign(new Error(code), { code });
}

function outsideRoot(path: string): Fault {
  return new Fault(
    "CapabilityDenied",
    `${JSON.stringify(path)} leads outside the folder that \`FS\` is confined to; ` +
      "choose that folder with `--fs-root` (`fsRoot` when embedding)",
  );
}
