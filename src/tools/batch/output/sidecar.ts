/** The folder beside an output, which says whose it is. docs/reference/formats.md lists its files. */
import { createHash, randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import type { Source } from "../../../support/source.js";
import { retryWhileBusy } from "../../../support/system/files.js";
import { BatchError, parseObject } from "../row.js";
import isDescription from "../schemas.js?descriptionSchema.validator";

const FORMAT = "aifx-batch";
const VERSION = 1;

/** What makes two invocations the same batch. */
export interface Identity {
  /** SHA-256 of the input's bytes. */
  readonly input: string;
  /** The flags that say how it is read. */
  readonly reading: string;
  readonly rows: number;
  /** SHA-256 of the script and the files that it imports. */
  readonly script: string;
  readonly entry: string;
  /** SHA-256 of what follows `--`, if anything does. */
  readonly arguments?: string;
  /** Restate then has the started rows' effects, and the journals here have none. */
  readonly restate?: true;
}

export interface BatchDescription extends Identity {
  /** New with each fresh start, so that it can key work that is done elsewhere. */
  readonly id: string;
  /** The default models under which rows have run. An older batch may not say. */
  readonly models?: readonly string[];
}

export class Sidecar {
  readonly folder: string;
  readonly charges: string;
  readonly submissions: string;
  readonly journals: string;
  /** A file is written here, and then renamed, to replace another in one step. */
  readonly draft: string;
  private readonly description: string;

  constructor(output: string) {
    this.folder = `${output}.batch`;
    this.description = join(this.folder, "batch.json");
    this.charges = join(this.folder, "charges.jsonl");
    this.submissions = join(this.folder, "submissions.jsonl");
    this.journals = join(this.folder, "journals");
    this.draft = join(this.folder, "draft");
  }

  read(): BatchDescription | undefined {
    if (!fs.existsSync(this.description)) {
      const names = fs.existsSync(this.folder) ? fs.readdirSync(this.folder) : [];
      if (names.every((name) => name === "draft")) return undefined;
    } else {
      const data = parseObject(fs.readFileSync(this.description, "utf8").trim());
      if (data?.format === FORMAT && data.version === VERSION && isDescription(data)) {
        return data as unknown as BatchDescription;
      }
      if (data?.format === FORMAT && typeof data.version === "number" && data.version > VERSION) {
        throw new BatchError(
          `${this.description} has version ${data.version}, and this aifx reads up to version ${VERSION}; upgrade aifx`,
        );
      }
    }
    throw new BatchError(
      `${this.folder} is damaged, or aifx didn't write it; move it away, or choose another \`--output\``,
    );
  }

  /** Forgets the earlier batch, if there was one. */
  start(identity: Identity): BatchDescription {
    for (const path of [this.journals, this.charges, this.submissions]) {
      retryWhileBusy(() => fs.rmSync(path, { recursive: true, force: true }));
    }
    fs.mkdirSync(this.folder, { recursive: true });
    return this.write({ id: randomUUID(), ...identity });
  }

  write(fields: BatchDescription): BatchDescription {
    const description = { format: FORMAT, version: VERSION, ...fields };
    fs.writeFileSync(this.draft, `${JSON.stringify(description, null, 2)}\n`, { flush: true });
    retryWhileBusy(() => fs.renameSync(this.draft, this.description));
    return description;
  }

  journalOf(row: number): string {
    return join(this.journals, `${row}.jsonl`);
  }

  removeJournal(row: number): void {
    const journal = this.journalOf(row);
    if (fs.existsSync(journal)) retryWhileBusy(() => fs.unlinkSync(journal));
  }

  /** The rows that have a journal. */
  startedRows(): number[] {
    fs.mkdirSync(this.journals, { recursive: true });
    const names = fs.readdirSync(this.journals).filter((name) => /^\d+\.jsonl$/.test(name));
    return names.map((name) => Number.parseInt(name));
  }
}

export function differences(before: Identity, now: Identity): string[] {
  const found: string[] = [];
  if (before.input !== now.input) found.push("the input has changed");
  else if (before.reading !== now.reading) {
    found.push(`the input was read with ${before.reading ? `\`${before.reading}\`` : "no flags"}`);
  } else if (before.rows !== now.rows) found.push(`the input had ${before.rows} rows`);
  if (before.script !== now.script) found.push("the script or one of its imports has changed");
  if (before.entry !== now.entry) found.push(`the entry was \`${before.entry}\``);
  if (before.arguments !== now.arguments) found.push("the arguments after `--` have changed");
  if (before.restate !== now.restate) {
    found.push(`it was run ${before.restate ? "with" : "without"} \`--restate\``);
  }
  return found;
}

// Fingerprints are stored, so how they are made can never change.

/** Of the texts alone, so that moving a project or changing its line ends makes no difference. */
export function scriptFingerprint(sources: readonly Source[]): string {
  return fingerprintOf(sources.map(({ text }) => text));
}

export function fingerprintOf(texts: readonly string[]): string {
  return createHash("sha256").update(JSON.stringify(texts)).digest("hex");
}
