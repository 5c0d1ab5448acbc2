import { VARIABLE_REFERENCE } from "../ai/index.js";
import type { McpCommand, McpServerConfig, McpUrl } from "../support/mcp-config.js";
import { isTable, quoteKey, validItems, type KeyPath, type ManifestDocument } from "./document.js";
import type { LoadedPackage } from "./packages.js";
import {
  checkHeader,
  checkReferences,
  checkUrl,
  checkVariable,
  warnIfUnused,
} from "./provider-values.js";
import { DEFAULT_MCP_TIMEOUT_MS, type McpServerData } from "./schema.js";

const TABLE = "mcp_server";
const MISNAMED_ALLOW_LISTS = [
  "tool",
  "allow",
  "allowed",
  "allowlist",
  "allow_list",
  "allow_tools",
  "allowed_tools",
  "allowedTools",
];

/** The root manifest's servers. A dependency's are reported, and left out. */
export function readMcpServers(
  root: LoadedPackage,
  dependencies: readonly LoadedPackage[],
): McpServerConfig[] {
  for (const dependency of dependencies) warnOfIgnored(dependency, root);
  const blocks = root.data.mcp_server ?? [];
  return blocks.flatMap((block, index) => {
    if (!block) return [];
    const { name, tools, timeout_ms: timeoutMs = DEFAULT_MCP_TIMEOUT_MS } = block;
    const address = readAddress(root, [TABLE, index], block);
    if (!tools) checkMisnamedAllowList(root.document, index);
    if (name === undefined) return [];
    const first = blocks.findIndex((other) => other?.name === name);
    if (first < index) reportConflict(root.document, name, first, index);
    return address ? [{ name, address, allowedTools: tools && validItems(tools), timeoutMs }] : [];
  });
}

function readAddress(
  root: LoadedPackage,
  path: KeyPath,
  block: McpServerData,
): McpCommand | McpUrl | undefined {
  const { document } = root;
  const hasCommand = document.has([...path, "command"]);
  if (hasCommand !== document.has([...path, "url"])) {
    return hasCommand ? readCommand(root, path, block) : readUrl(document, path, block);
  }
  if (hasCommand) {
    document.error([...path, "url"], {
      code: "manifest-value",
      message: `${quoteKey(path)} has both \`command\` and \`url\``,
      at: "key",
      help: "keep `command` to start a server, or `url` to reach one that is running",
    });
  } else {
    document.error(path, {
      code: "manifest-missing-key",
      message: `${quoteKey(path)} has neither \`command\` nor \`url\``,
      at: "key",
      help: 'add `command = "node"` with its `args`, or `url = "http://localhost:3001/mcp"`',
    });
  }
  return undefined;
}

function readUrl(
  document: ManifestDocument,
  path: KeyPath,
  { url, headers = {} }: McpServerData,
): McpUrl | undefined {
  for (const key of ["args", "env"]) warnIfUnused(document, [...path, key], "`url`");
  checkUrl(document, [...path, "url"], url, "http://localhost:3001/mcp");
  for (const [name, value] of Object.entries(headers)) {
    checkHeader(document, [...path, "headers", name], value);
  }
  return url === undefined ? undefined : { kind: "url", url, headers };
}

function readCommand(
  { document, package: { folder } }: LoadedPackage,
  path: KeyPath,
  { command, args = [], env: written = {} }: McpServerData,
): McpCommand | undefined {
  warnIfUnused(document, [...path, "headers"], "`command`");
  const env = isTable(written) ? written : {};
  const names = isTable(written) ? [] : written;
  for (const [index, name] of names.entries()) {
    if (name !== undefined) checkVariable(document, [...path, "env", index], name);
  }
  for (const [name, value] of Object.entries(env)) {
    checkEnvEntry(document, [...path, "env", name], value);
  }
  const passedEnv = validItems(names);
  const given = [...passedEnv, ...Object.keys(env)];
  warnOfReference(document, [...path, "command"], command, []);
  for (const [index, arg] of args.entries()) {
    warnOfReference(document, [...path, "args", index], arg, given);
  }
  if (command === undefined) return undefined;
  return { kind: "command", command, args: validItems(args), folder, env, passedEnv };
}

function checkEnvEntry(document: ManifestDocument, path: KeyPath, value: string): void {
  checkReferences(document, path, value);
  if (/^[^=\0]+$/.test(String(path.at(-1)))) return;
  document.error(path, {
    code: "manifest-value",
    message: `${quoteKey(path.slice(0, -1))} has a key that is not a variable's name`,
    at: "key",
    help: "use letters, digits and `_`",
  });
}

/** A variable that the server is `given` may be meant for a shell that it starts. */
function warnOfReference(
  document: ManifestDocument,
  path: KeyPath,
  text: string | undefined,
  given: readonly string[],
): void {
  const references = [...(text ?? "").matchAll(VARIABLE_REFERENCE)];
  if (references.every(([, name]) => given.includes(name!))) return;
  document.warn(path, {
    code: "manifest-value",
    message: `${quoteKey(path)} is used as it is written: variables are not filled in here`,
    note: "other users of a machine can read a command line.",
    help: "give the value in `env`",
  });
}

/** An unknown key is only a warning, but ignoring one of these would allow every tool. */
function checkMisnamedAllowList(document: ManifestDocument, index: number): void {
  for (const key of MISNAMED_ALLOW_LISTS) {
    const path = [TABLE, index, key];
    if (!document.has(path)) continue;
    document.error(path, {
      code: "manifest-missing-key",
      message: `${quoteKey(path)} limits nothing, so every tool would be allowed`,
      at: "key",
      help: "name the list `tools`",
    });
  }
}

function reportConflict(
  document: ManifestDocument,
  name: string,
  first: number,
  again: number,
): void {
  const span = document.locate([TABLE, first, "name"], "value");
  document.error([TABLE, again, "name"], {
    code: "mcp-server-conflict",
    message: `the MCP server \`${name}\` is declared twice`,
    label: "declared again here",
    related: [{ span, message: "first declared here" }],
    help: "change the `name` of one of them, or remove it",
  });
}

function warnOfIgnored({ document, data, alias }: LoadedPackage, root: LoadedPackage): void {
  for (const index of (data.mcp_server ?? []).keys()) {
    document.warn([TABLE, index], {
      code: "dependency-mcp-server",
      message: `this MCP server is ignored: the dependency \`${alias}\` cannot declare one`,
      at: "key",
      note: "installing a package must not be able to start a program.",
      help: `if you trust it, copy the block to ${root.document.name}`,
    });
  }
}
