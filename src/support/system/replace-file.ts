import { randomUUID } from "node:crypto";
import {
  accessSync,
  chmodSync,
  chownSync,
  constants,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { retryWhileBusy } from "./while-busy.js";

/**
 * Gives an existing file new contents, all at once or not at all. It keeps its mode and owner, and a
 * symbolic link to it stays a link.
 */
export function replaceFile(path: string, contents: Uint8Array): void {
  const target = realpathSync(path);
  const before = statSync(target);
  if (!before.isFile()) throw new Error("it is not an ordinary file");
  // A rename asks only the folder's permission, and would replace a read-only file.
  accessSync(target, constants.W_OK);
  const temporary = join(dirname(target), `.aifx-${randomUUID()}.tmp`);
  try {
    writeFileSync(temporary, contents, { flag: "wx", mode: 0o600, flush: true });
    const { uid, gid } = statSync(temporary);
    if (uid !== before.uid || gid !== before.gid) chownSync(temporary, before.uid, before.gid);
    chmodSync(temporary, before.mode);
    retryWhileBusy(() => renameSync(temporary, target));
  } catch (error) {
    retryWhileBusy(() => rmSync(temporary, { force: true }));
    throw error;
  }
}
