import { InvalidArgumentError, Option, type Command } from "commander";
import { JOURNAL_MODES as MODES } from "../effects/journal/file-journal.js";
import type { RunOptions } from "../runtime/api.js";
import { Refusal } from "./exit.js";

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
