import type { Script } from "node:vm";

const fs = process.getBuiltinModule("node:fs");

const WRITABLE_BY_OTHERS = 0o022;

/**
 * V8's bytecode for a script, in a file beside it: one for each release and platform of Node.
 * It is only ever a saving, so whatever goes wrong with it, the script is compiled as usual.
 */
export class CodeCache {
  private readonly path: string;

  constructor(private readonly scriptPath: string) {
    this.path = `${scriptPath}.${process.version}-${process.platform}-${process.arch}.cache`;
  }

  /** A cache is code, so it is used only if nobody could have written it who can't write the script. */
  read(): Buffer | undefined {
    try {
      const cache = fs.statSync(this.path);
      const script = fs.statSync(this.scriptPath);
      const hasTrustedOwner = cache.uid === script.uid || cache.uid === process.getuid?.();
      const isLooser = (cache.mode & ~script.mode & WRITABLE_BY_OTHERS) !== 0;
      return hasTrustedOwner && !isLooser ? fs.readFileSync(this.path) : undefined;
    } catch {
      return undefined;
    }
  }

  /** By then, the script has compiled the functions that a process like this one needs. */
  writeAtExit(script: Script): void {
    // V8 refuses a cache that was made under other flags.
    if (process.execArgv.length > 0 || process.env.NODE_OPTIONS) return;
    process.once("exit", () => {
      try {
        this.write(script);
      } catch {
        // The folder is read-only or full.
      }
    });
  }

  /** Another process sees all of the file or none. */
  private write(script: Script): void {
    const temporary = `${this.path}.${process.pid}.tmp`;
    const file = fs.openSync(temporary, "wx", 0o644);
    try {
      fs.writeFileSync(file, script.createCachedData());
      fs.fsyncSync(file);
      fs.closeSync(file);
      fs.renameSync(temporary, this.path);
    } finally {
      fs.rmSync(temporary, { force: true });
    }
  }
}
