import type { Command } from "commander";
import type { ProviderInfo } from "../../ai/index.js";
import { hasErrors } from "../../support/diagnostic.js";
import { ExitCode } from "../exit.js";
import type { Invocation } from "../invocation.js";
import { withProjects, type ProjectFlags } from "../project.js";
import { addProjectFlags } from "../run-flags.js";
import { formatTable } from "../table.js";
import { sayDiagnostics } from "../terminal.js";

interface Flags extends ProjectFlags {
  readonly json?: boolean;
}

export function addProvidersCommand(cli: Command, invocation: Invocation): void {
  const command = cli
    .command("providers")
    .description("list each provider, the manifest that declared it, and whether its key is set")
    .option("--json", "write the list as JSON")
    .addHelpText("after", "\nExample:\n  aifx providers --env-file .env");
  addProjectFlags(command).action((flags: Flags) =>
    withProjects(flags, async (projects) => {
      const { engine, diagnostics } = await projects.open(process.cwd());
      sayDiagnostics(diagnostics);
      if (hasErrors(diagnostics)) {
        invocation.exitCode = ExitCode.NothingRan;
        return;
      }
      const providers = engine.services.ai.listProviders();
      const header = ["PROVIDER", "SHAPE", "DECLARED BY", "KEY", "ENDPOINT"];
      process.stdout.write(
        flags.json
          ? `${JSON.stringify(providers, null, 2)}\n`
          : formatTable([header, ...providers.map(rowOf)]),
      );
    }),
  );
}

function rowOf({ name, shape, manifest, origin, variables, endpoint }: ProviderInfo): string[] {
  const keys = variables.map((variable) => {
    const unset = variable.optional ? "not set, optional" : "not set";
    return `${variable.name} (${variable.set ? "set" : unset})`;
  });
  return [name, shape, manifest ?? origin, keys.join(", ") || "none needed", endpoint ?? ""];
}
