import { InvalidArgumentError, Option, type Command } from "commander";
import type { InputOptions } from "../../batch/input/index.js";
import { Refusal } from "../exit.js";
import { wholeNumber } from "../flag-values.js";
import type { Invocation } from "../invocation.js";
import { addRunFlags, type RunFlags } from "../run-flags.js";

export interface BatchFlags extends RunFlags, InputOptions {
  readonly input: string;
  readonly output: string;
  readonly entry?: string;
  readonly concurrency: number;
  readonly contracts?: boolean;
  readonly retryFailed?: boolean;
  readonly restart?: boolean;
  readonly restate?: URL;
}

const DEFAULT_CONCURRENCY = 8;

export function addBatchCommand(cli: Command, invocation: Invocation): void {
  const decimal = new Option("--decimal <mark>", "the decimal mark").choices(["point", "comma"]);
  const command = cli
    .command("batch")
    .description("run a function once for each row of a file; run it again to go on")
    .argument("<file>")
    .requiredOption("--input <rows>", "a CSV, TSV, JSON or JSON Lines file")
    .requiredOption("--output <file>", "the JSON Lines file for the results")
    .option("--entry <name>", "the function to run (default: main)")
    .option("--concurrency <n>", "rows at one time", wholeNumber(1), DEFAULT_CONCURRENCY)
    .option("--retry-failed", "run again the rows that failed earlier")
    .option("--restart", "discard the earlier results, and run every row")
    .option("--restate <url>", "run the rows on workers, through this Restate server", serverUrl)
    .option("--contracts", "evaluate `requires` and `ensures`")
    .optionsGroup("Where the input is ambiguous:")
    .option("--encoding <name>", "such as windows-1251 or shift_jis", encoding)
    .addOption(decimal)
    .option("--header-line <n>", "the header's line; 0 for one column without", wholeNumber(0))
    .option("--footer-rows <n>", "rows at the end that are not data", wholeNumber(0))
    .addHelpText(
      "after",
      "\nLimits on model calls are for the whole batch; time, steps and memory are for each row." +
        "\n\nExample:\n  aifx batch triage.ai --input tickets.csv --output triaged.jsonl --ai openai/gpt-5",
    );
  addRunFlags(command).action(async (file: string, flags: BatchFlags) => {
    const { batch } = await import("../batch/batch.js");
    invocation.exitCode = await batch(file, flags, invocation);
  });
}

/** Not an `InvalidArgumentError`, whose message would quote a password. */
function serverUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const isPlain = url && !url.username && !url.password && !url.search && !url.hash;
  if (isPlain && ["http:", "https:"].includes(url.protocol)) return url;
  throw new Refusal(
    "`--restate` must be a URL such as http://127.0.0.1:8080, with no login or query; " +
      "a token goes in RESTATE_AUTH_TOKEN",
  );
}

/** Windows' own names for its code pages, where `TextDecoder` lacks them. */
const CODE_PAGES: ReadonlyMap<string, string> = new Map([
  ["cp874", "windows-874"],
  ["cp932", "shift_jis"],
  ["cp936", "gbk"],
  ["cp949", "euc-kr"],
  ["cp950", "big5"],
]);

function encoding(name: string): string {
  try {
    return new TextDecoder(CODE_PAGES.get(name.toLowerCase()) ?? name).encoding;
  } catch {
    throw new InvalidArgumentError(
      "It must be an encoding such as utf-8, windows-1250, windows-1251, windows-1252, macintosh, gbk, shift_jis or euc-kr.",
    );
  }
}
