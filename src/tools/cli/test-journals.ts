/** Gives each test of a script a journal of its own, in the folder that a flag names. */
import { createHash } from "node:crypto";
import { existsSync, mkdirSync } from "node:fs";
import { basename, join, relative, sep } from "node:path";
import type { Test } from "../../language/check/typed.js";
import { entryOf } from "../../runtime/entry.js";
import { Fault } from "../../support/fault.js";
import { describeFileError } from "../../support/system-error.js";
import { modelMismatch, type JournalFlags } from "./journal-flags.js";

const MAX_NAME_LENGTH = 60;

export class TestJournals {
  constructor(
    private readonly flags: JournalFlags,
    private readonly file: string,
    private readonly tests: readonly Test[],
    /** The default model that the journals must have been recorded with, if any is asked for. */
    private readonly model: string | undefined,
  ) {}

  /** Throws a fault if a journal that is needed is missing, can't be made, or is another model's. */
  async optionsFor(test: Test): Promise<JournalFlags> {
    const { record, replay, overwrite } = this.flags;
    const folder = record ?? replay;
    // A test's input is empty, so one that only prints goes the same way every time.
    if (folder === undefined || entryOf(test.run).effects.every((name) => name === "IO")) return {};
    const path = join(folder, this.nameOf(test, folder));
    const mismatch = !overwrite && (await modelMismatch(path, this.model));
    if (mismatch) {
      const remedy = `record it anew with \`--record ${folder} --overwrite\`, or name another folder`;
      throw new Fault("HostError", `the test's journal ${mismatch}; ${remedy}`);
    }
    if (replay !== undefined) {
      if (existsSync(path)) return { replay: path };
      throw new Fault("HostError", `the test has no journal; make one with \`--record ${folder}\``);
    }
    try {
      mkdirSync(folder, { recursive: true });
    } catch (error) {
      throw new Fault("HostError", `cannot create ${folder}: ${describeFileError(error)}`);
    }
    return existsSync(path) && !overwrite ? { resume: path } : { record: path, overwrite };
  }

  /** It doesn't depend on the working directory, the system, or where in its file the test is. */
  private nameOf(test: Test, folder: string): string {
    const namesakes = this.tests.filter(({ name }) => name === test.name);
    const file = relative(folder, this.file).split(sep).join("/");
    const identity = JSON.stringify([file, test.name, namesakes.indexOf(test)]);
    const hash = createHash("sha256").update(identity).digest("hex").slice(0, 8);
    const words = `${basename(this.file, ".ai")} ${test.name}`.toLowerCase().match(/[a-z\d]+/g);
    return `${(words ?? ["test"]).join("-").slice(0, MAX_NAME_LENGTH)}.${hash}.jsonl`;
  }
}
