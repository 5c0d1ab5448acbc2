import type { Command } from "commander";
import type { ProviderInfo } from "../../../ai/index.js";
import type { CommandInvocation } from "../invocation.js";
import { withCurrentProject, type ProjectFlags } from "../project.js";
import { addProjectFlags } from "../run-flags.js";
import { formatTable } from "../terminal.js";

interface Flags extends ProjectFlags {
  readonly json?: boolean;
}

export function addProvidersCommand(cli: Command, invocation: CommandInvocation): void {
  const command = cli
    .command("providers")
    .description("list each provider, the manifest that declared it, and whether its key is set")
    .option("--json", "write the list as JSON")
    .addHelpText("after", "\nExample:\n  aifx providers --env-file .env");
  addProjectFlags(command).action((flags: Flags) =>
    withCurrentProject(flags, invocation, (engine) => {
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
