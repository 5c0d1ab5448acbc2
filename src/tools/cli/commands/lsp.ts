import type { Command } from "commander";

export function addLspCommand(cli: Command): void {
  cli
    .command("lsp")
    .description("serve an editor over standard input and output")
    .option("--stdio", "accepted because editors pass it; there is no other transport")
    .option("--clientProcessId <pid>", "stop when this process does")
    .addHelpText("after", "\nExample, as an editor's server command:\n  aifx lsp")
    .action(async () => {
      const { serveEditor } = await import("../../lsp/server.js");
      serveEditor();
    });
}
