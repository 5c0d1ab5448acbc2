import { existsSync, statSync } from "node:fs";
import { InvalidArgumentError, Option, type Command } from "commander";
import { JOURNAL_MODES as MODES, journalFile } from "../../journal/file-journal.js";
import type { RunOptions } from "../../runtime/api.js";
import type { Engine } from "../../runtime/engine.js";
import { listNames } from "../../support/words.js";
import { Refusal } from "./invocation.js";

export type JournalFlags = Pick<RunOptions, "record" | "replay" | "resume" | "overwrite">;

type Descriptions = Partial<Record<(typeof MODES)[number], string>>;

const FOR_ONE_RUN: Descriptions = {
  record: "write every effect to a new journal",
  replay: "answer every effect from a journal, with no provider",
  resume: "replay a journal, then go on live and add to it",
};

export function addJournalFlags(
  command: Command,
  value = "file",
  descriptions = FOR_ONE_RUN,
): Command {
  command.optionsGroup("Journal:");
  for (const mode of MODES.filter((each) => descriptions[each])) {
    const option = new Option(`--${mode} <${value}>`, descriptions[mode]);
    command.addOption(option.conflicts(MODES.filter((each) => each !== mode)).argParser(path));
  }
  return command.option("--overwrite", "let --record replace a journal");
}

export function journalOptionsOf({
  record,
  replay,
  resume,
  overwrite,
}: JournalFlags): JournalFlags {
  if (overwrite && record === undefined) throw new Refusal("--overwrite goes only with --record");
  return { record, replay, resume, overwrite };
}

function path(text: string): string {
  if (text === "" || text.startsWith("--")) throw new InvalidArgumentError("It must be a path.");
  return text;
}

/** A replay needs no model, so the manifest's default says nothing about what is wanted of it. */
export function wantedModel(
  flags: JournalFlags & { ai?: string },
  engine: Engine,
): string | undefined {
  const isLive = (flags.record ?? flags.resume) !== undefined;
  return isLive || flags.ai ? engine.services.ai.defaultModelName(flags.ai) : undefined;
}

/** Says so if the journal holds the answers of a default model other than `wanted`. */
export async function modelMismatch(
  path: string | undefined,
  wanted: string | undefined,
): Promise<string | undefined> {
  if (path === undefined || wanted === undefined) return undefined;
  // A pipe can be read only once, and that is for the run.
  if (!existsSync(path) || !statSync(path).isFile()) return undefined;
  const { defaultModelsIn } = await import("../../journal/recording.js");
  const others = [...(await defaultModelsIn(journalFile(path)))].filter((name) => name !== wanted);
  if (others.length === 0) return undefined;
  return `holds the answers of ${listNames(others)}, not of \`${wanted}\``;
}
