import { readFileSync, writeFileSync } from "node:fs";
import type { Command } from "commander";
import { describeFileError, systemErrorCode } from "../../../support/fault.js";
import { Refusal } from "../invocation.js";

export function addViewCommand(cli: Command): void {
  cli
    .command("view")
    .description("write a journal as one HTML page, and print the page's path")
    .argument("<journal>")
    .option(
      "-o, --output <path>",
      "the page, or - for standard output (default: the journal's name, with .html)",
    )
    .addHelpText(
      "after",
      "\nExample:\n  aifx run agent.ai --record run.jsonl && aifx view run.jsonl",
    )
    .action(async (journal: string, flags: { output?: string }) => {
      const { journalFile } = await import("../../../journal/file-journal.js");
      const { readRecording } = await import("../../../journal/recording.js");
      const { PAGE_START, renderPage } = await import("../../viewer/page.js");
      const page = renderPage(await readRecording(journalFile(journal)));
      const path = flags.output ?? `${journal.replace(/\.jsonl?$/i, "")}.html`;
      if (path !== "-") writePage(path, page, PAGE_START);
      process.stdout.write(path === "-" ? page : `${path}\n`);
    });
}

/** Replaces only an earlier page. Like the journal, a new one can be read by its owner alone. */
function writePage(path: string, page: string, pageStart: string): void {
  let existing = "";
  try {
    existing = readFileSync(path, "latin1");
  } catch (error) {
    if (systemErrorCode(error) !== "ENOENT") throw cannotWrite(path, describeFileError(error));
  }
  if (existing !== "" && !existing.startsWith(pageStart)) {
    throw cannotWrite(
      path,
      "it exists, and is no page that aifx wrote; name another with --output",
    );
  }
  try {
    writeFileSync(path, page, { mode: 0o600 });
  } catch (error) {
    throw cannotWrite(path, describeFileError(error));
  }
}

function cannotWrite(path: string, reason: string): Refusal {
  return new Refusal(`cannot write ${path}: ${reason}`);
}
