import { readlink } from "node:fs/promises";
import { dirname, isAbsolute, join, parse, sep } from "node:path";
import { Fault } from "../../support/fault.js";
import { systemErrorCode } from "../../support/system-error.js";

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
    target = await readlink(path, "buffer");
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

export function pathError(code: string): Error {
  return Object.assign(new Error(code), { code });
}

function outsideRoot(path: string): Fault {
  return new Fault(
    "CapabilityDenied",
    `${JSON.stringify(path)} leads outside the folder that \`FS\` is confined to; ` +
      "choose that folder with `--fs-root` (`fsRoot` when embedding)",
  );
}
