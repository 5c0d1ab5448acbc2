// The VS Code extension: it starts `aifx lsp`, from the project if aifx is installed there.
const { existsSync } = require("node:fs");
const { join } = require("node:path");
const { window, workspace } = require("vscode");
const { LanguageClient, TransportKind } = require("vscode-languageclient/node");

let client;

function serverOptions() {
  const folders = workspace.workspaceFolders ?? [];
  const installed = folders.map(({ uri }) => join(uri.fsPath, "node_modules/aifx/dist/cli.js"));
  const module = installed.find((path) => existsSync(path));
  if (module) return { module, args: ["lsp"], transport: TransportKind.stdio };
  const command = workspace.getConfiguration("aifx").get("command");
  // On Windows npm installs a batch file, which only a shell can start.
  return { command, args: ["lsp"], options: { shell: process.platform === "win32" } };
}

exports.activate = () => {
  client = new LanguageClient("aifx", serverOptions(), {
    documentSelector: [{ language: "aifx" }],
    synchronize: { fileEvents: workspace.createFileSystemWatcher("**/*.{ai,ail,toml}") },
  });
  return client.start().catch((error) => {
    const remedy = "Install aifx in the project, or give its path in the setting `aifx.command`.";
    void window.showErrorMessage(`${error.message ?? error}. ${remedy}`);
  });
};

exports.deactivate = () => client?.stop();
