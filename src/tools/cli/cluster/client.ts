/** The part of `aifx batch` that only `--restate` needs. */
import { relative, sep } from "node:path";
import { Command } from "commander";
import { Ingress } from "../../restate/ingress.js";
import { LIMIT_FLAGS, VERSION } from "../../restate/protocol.js";
import { checkWorkers, RestateRunner } from "../../restate/restate-runner.js";
import { Submissions } from "../../restate/submissions.js";
import { entryFile, realPath } from "../../../runtime/modules/locate.js";
import { count, listNames } from "../../../support/words.js";
import type { Place, PlaceOptions } from "../batch/place.js";
import type { BatchFlags } from "../commands/batch.js";
import { Refusal } from "../exit.js";
import { addRunFlags } from "../run-flags.js";

/** The flags of a run that the batch itself acts on. */
const OWN_FLAGS: readonly string[] = ["--manifest", ...Object.values(LIMIT_FLAGS)];

/** Throws unless a worker is there that would run the script. */
export async function onRestate(url: URL, options: PlaceOptions): Promise<Place> {
  const { file, script, fingerprint, flags, display, invocation } = options;
  refuseWorkerFlags(flags, invocation.scriptArguments);
  const { path, package: project } = entryFile(file, script.engine.manifest);
  const target = {
    version: VERSION,
    script: relative(realPath(project.folder), path).replaceAll(sep, "/"),
    fingerprint,
    entry: script.entry.global.name,
  };
  const limits = { calls: flags.maxCalls, costUsd: flags.maxCost, tokens: flags.maxTotalTokens };
  const ingress = new Ingress(url, process.env.RESTATE_AUTH_TOKEN?.trim());
  const rowLimits = await checkWorkers(ingress, target, limits, invocation.signal);

  return async ({ id: batchId, sidecar, finished }) => {
    const submissions = await Submissions.open(sidecar.submissions, finished);
    const { stdout, stderr, warn } = display;
    const setup = { ingress, target, batchId, submissions, limits, rowLimits };
    return {
      runner: new RestateRunner({ ...setup, stdout, stderr, warn }),
      usage: () => submissions.usage,
      close: async () => {
        if (submissions.openCount > 0) {
          const rows = count(submissions.openCount, "row");
          warn(`Restate may go on with ${rows} that it was sent, at the usual cost`);
        }
        await ingress.close();
        await submissions.close();
      },
    };
  };
}

function refuseWorkerFlags(flags: BatchFlags, scriptArguments: readonly string[]): void {
  const values = new Map<string, unknown>(Object.entries(flags));
  const given = addRunFlags(new Command().option("--contracts"))
    .options.filter((option) => values.get(option.attributeName()) !== undefined)
    .map((option) => option.long!)
    .filter((name) => !OWN_FLAGS.includes(name));
  if (scriptArguments.length > 0) given.push("-- ARGS");
  if (given.length === 0) return;
  throw new Refusal(
    `with \`--restate\`, the workers decide how a row runs; give ${listNames(given)} to \`aifx worker\` instead`,
  );
}
