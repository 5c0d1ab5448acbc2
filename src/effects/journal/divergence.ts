/** Words how a script has left the path of its journal. */
import { isDeepStrictEqual } from "node:util";
import { Fault } from "../../support/fault.js";
import type { Operation } from "./journal.js";
import type { Effect } from "./read.js";
import { variablesMarkedIn } from "./secrets.js";
import { isStoredObject, type Stored } from "./stored.js";

const MAX_DIFFERENCES = 8;
const MAX_SHOWN = 200;
/** How much of a long text is shown before the first character that differs. */
const LEAD = 60;

export function isSameRequest(recorded: Operation, asked: Operation): boolean {
  return recorded.op === asked.op && isDeepStrictEqual(recorded.args, asked.args);
}

/** Either side may be missing, but not both. */
export function divergence(path: string, recorded?: Effect, asked?: Operation): Fault {
  const place = recorded ? `${path}:${recorded.line}` : path;
  const { id } = (asked ?? recorded)!;
  const heading = `the script has diverged from the journal ${place} at effect ${id}`;
  const lines = [...describe(recorded, asked), ...lackingVariables(recorded, asked)];
  return new Fault("ScriptError", `${heading}: ${lines.join("\n")}`);
}

/** A variable's value is hidden even in the script's own text, where only a run that has it does so too. */
function lackingVariables(recorded?: Operation, asked?: Operation): string[] {
  if (!recorded || recorded.op !== asked?.op) return [];
  const present = variablesMarkedIn(asked.args);
  return [...variablesMarkedIn(recorded.args)]
    .filter((name) => !present.has(name))
    .map(
      (name) =>
        `if the script is unchanged, set ${name} as it was, and allow it with \`--allow-env ${name}\``,
    );
}

function describe(recorded?: Operation, asked?: Operation): string[] {
  if (!asked) return ["it no longer does this", `- ${call(recorded!)}`];
  if (!recorded) return ["this was not recorded", `+ ${call(asked)}`];
  const legend = "(- recorded, + now)";
  if (recorded.op !== asked.op) {
    return [`it does something else ${legend}`, `- ${call(recorded)}`, `+ ${call(asked)}`];
  }
  const lines = [`the request of \`${asked.op}\` differs ${legend}`];
  const length = Math.max(recorded.args.length, asked.args.length);
  const found = Array.from({ length }, (_, index) => {
    const name = length === 1 ? "request" : `argument ${index + 1}`;
    return differences(name, recorded.args[index], asked.args[index]);
  }).flat();
  lines.push(...found.slice(0, MAX_DIFFERENCES));
  if (found.length > MAX_DIFFERENCES) lines.push(`  and ${found.length - MAX_DIFFERENCES} more`);
  return lines;
}

function differences(path: string, before?: Stored, now?: Stored): string[] {
  if (isDeepStrictEqual(before, now)) return [];
  if (Array.isArray(before) && Array.isArray(now)) {
    return Array.from({ length: Math.max(before.length, now.length) }, (_, index) =>
      differences(`${path}[${index}]`, before[index], now[index]),
    ).flat();
  }
  if (isStoredObject(before) && isStoredObject(now)) {
    const [old, fresh] = [new Map(Object.entries(before)), new Map(Object.entries(now))];
    return [...new Set([...old.keys(), ...fresh.keys()])].flatMap((key) =>
      differences(`${path}.${key}`, old.get(key), fresh.get(key)),
    );
  }
  const [left, right] = [before, now].map((side) => JSON.stringify(side) ?? "(not given)");
  let same = 0;
  while (same < left!.length && left![same] === right![same]) same++;
  const from = same < MAX_SHOWN - LEAD ? 0 : same - LEAD;
  return [`  ${path}\n- ${excerpt(left!, from)}\n+ ${excerpt(right!, from)}`];
}

function call({ op, args }: Operation): string {
  return `${op}(${excerpt(JSON.stringify(args).slice(1, -1), 0)})`;
}

function excerpt(text: string, from: number): string {
  const end = from + MAX_SHOWN;
  return `${from > 0 ? "…" : ""}${text.slice(from, end)}${end < text.length ? "…" : ""}`;
}
