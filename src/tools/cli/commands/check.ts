import type { Command } from "commander";
import { parseModule } from "../../../language/syntax/index.js";
import { publishDiagnostic } from "../../../runtime/errors.js";
import { readScript } from "../../../runtime/modules/read-script.js";
import { hasErrors, type Diagnostic } from "../../../support/diagnostic.js";
import { Source } from "../../../support/source.js";
import { count } from "../../../support/words.js";
import { ExitCode, type CommandInvocation } from "../invocation.js";
import { findScripts, withProjects, type Projects } from "../project.js";
import { DistinctDiagnostics, say, sayDiagnostics } from "../terminal.js";

interface Flags {
  readonly manifest?: string;
  readonly syntax?: boolean;
  readonly json?: boolean;
}

export function addCheckCommand(cli: Command, invocation: CommandInvocation): void {
  cli
    .command("check")
    .description("check scripts and their manifest, and run nothing")
    .argument("<paths...>", "files, or folders of them")
    .option("--syntax", "parse only, and load no import")
    .option("--json", "write the diagnostics to standard output as JSON")
    .option("--manifest <path>", "the manifest (default: the nearest aifx.toml or ailang.toml)")
    .addHelpText("after", "\nExample:\n  aifx check main.ai lib/")
    .action(async (paths: string[], flags: Flags) => {
      invocation.exitCode = await withProjects(flags, (projects) =>
        check(findScripts(paths), flags, projects),
      );
    });
}

async function check(files: readonly string[], flags: Flags, projects: Projects): Promise<number> {
  const distinct = new DistinctDiagnostics();
  const byFile: Diagnostic[][] = [];
  for (const file of files) {
    byFile.push(
      distinct.filter(flags.syntax ? parseOnly(file) : (await projects.compile(file)).diagnostics),
    );
  }
  const diagnostics = byFile.flat();
  const ok = !hasErrors(diagnostics);
  if (flags.json) {
    process.stdout.write(
      `${JSON.stringify({ ok, diagnostics: diagnostics.map(publishDiagnostic) }, null, 2)}\n`,
    );
  } else {
    sayDiagnostics(diagnostics);
    say(summary(files.length, diagnostics));
  }
  return ok ? ExitCode.Success : ExitCode.NothingRan;
}

function parseOnly(file: string): Diagnostic[] {
  const source = readScript(file, file);
  return source instanceof Source ? parseModule(source).diagnostics : [source];
}

function summary(files: number, diagnostics: readonly Diagnostic[]): string {
  const counts = (["error", "warning"] as const).flatMap((severity) => {
    const amount = diagnostics.filter((each) => each.severity === severity).length;
    return amount > 0 ? [count(amount, severity)] : [];
  });
  return `checked ${count(files, "file")}: ${counts.join(", ") || "ok"}`;
}
