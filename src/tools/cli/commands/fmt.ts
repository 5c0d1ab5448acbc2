import type { Command } from "commander";
import type { Invocation } from "../invocation.js";

export function addFmtCommand(cli: Command, invocation: Invocation): void {
  cli
    .command("fmt")
    .description("rewrite scripts in the standard style")
    .argument("[paths...]", "files, or folders of them (default: this folder); - is standard input")
    .option("--check", "change nothing, list the files that would change, and fail if any would")
    .addHelpText("after", "\nExample:\n  aifx fmt --check .")
    .action(async (paths: string[], { check = false }: { check?: boolean }) => {
      const { formatFiles } = await import("../format-files.js");
      invocation.exitCode = await formatFiles(paths, check, invocation.signal);
    });
}
