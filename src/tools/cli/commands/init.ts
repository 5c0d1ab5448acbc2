import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { describeFileError, systemErrorCode } from "../../../support/fault.js";
import { packageFolder } from "../../../support/system/paths.js";
import { Refusal } from "../invocation.js";
import { say } from "../terminal.js";

/** A file is not written beside one that it would hide, or that it wouldn't suit. */
const RIVALS: ReadonlyMap<string, readonly string[]> = new Map([
  ["aifx.toml", ["ailang.toml"]],
  ["main_test.ai", ["main.ai"]],
]);

export function addInitCommand(cli: Command): void {
  cli
    .command("init")
    .description("write a manifest, a script and its test into this folder, overwriting nothing")
    .addHelpText("after", "\nExample:\n  aifx init && aifx run main.ai")
    .action(init);
}

function init(): void {
  const templates = packageFolder("templates");
  const files = readdirSync(templates)
    .sort()
    .map((name) => ({
      name,
      rival: existsSync(name) ? undefined : RIVALS.get(name)?.find((other) => existsSync(other)),
    }));
  for (const { name, rival } of files) {
    if (rival) say(`left out ${name}, as ${rival} is already here`);
    else
      say(
        create(join(templates, name), name)
          ? `wrote ${name}`
          : `kept ${name}, which is already here`,
      );
  }
  say("next: `aifx run main.ai`, and `aifx test`");
}

/** Gives false if something of that name exists. */
function create(template: string, name: string): boolean {
  try {
    writeFileSync(name, readFileSync(template), { flag: "wx" });
    return true;
  } catch (error) {
    if (systemErrorCode(error) === "EEXIST") return false;
    throw new Refusal(`cannot write ${name}: ${describeFileError(error)}`);
  }
}
