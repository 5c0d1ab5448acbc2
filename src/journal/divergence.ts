/** Words how a script has left the path of its journal. */
import { isDeepStrictEqual } from "node:util";
import { Fault } from "../support/fault.js";
import { runInTurns, type Pausable } from "../support/work.js";
import type { JournalMeter, Operation } from "./journal.js";
import { variablesMarkedIn } from "./marks.js";
import { JournalReader, type JournalText } from "./read.js";
import { digestsOf, mapFields, SharedLists } from "./shared-lists.js";
import { isStoredObject, type Stored, type StoredObject } from "./stored.js";
import { outlineOf, type TapedRequest } from "./tape.js";

const MAX_DIFFERENCES = 8;
const MAX_SHOWN = 200;
/** How much of a long text is shown before the first character that differs. */
const LEAD = 60;

/** Either side may be missing, but not both. */
export async function divergence(
  text: JournalText,
  meter: JournalMeter,
  taped?: TapedRequest,
  asked?: Operation,
): Promise<Fault> {
  const recorded = taped && { ...taped, args: await argumentsOf(taped, text, meter, asked) };
  const place = recorded ? `${text.name}:${recorded.line}` : text.name;
  const { id } = (asked ?? recorded)!;
  const heading = `the script has diverged from the journal ${place} at effect ${id}`;
  const lines = [...describe(recorded, asked), ...lackingVariables(recorded, asked)];
  return new Fault("ScriptError", `${heading}: ${lines.join("\n")}`);
}

/**
 * A replay keeps only digests, so the journal is read again: once for the request, and once for the
 * elements of its lists. Those that could not be shown are left as their digests.
 */
async function argumentsOf(
  { line }: TapedRequest,
  text: JournalText,
  meter: JournalMeter,
  asked: Operation | undefined,
): Promise<Stored[]> {
  const elements = new Map<Stored, Stored>();
  const wanted = new Set<Stored>();
  function* digestsNoting(list: Stored[], takesAll = false): Pausable<Stored[]> {
    const digests = yield* digestsOf(list);
    for (const [index, digest] of digests.entries()) {
      if (takesAll || wanted.has(digest)) elements.set(digest, list[index]!);
    }
    return digests;
  }
  async function readOutline(): Promise<Stored[]> {
    const reader = new JournalReader(text, meter);
    const lists = new SharedLists();
    for await (const each of reader.lines()) {
      if (each.type !== "start" && each.type !== "effect") continue;
      const outline = await runInTurns(outlineOf(each.args, lists, reader, digestsNoting), meter);
      if (reader.lineNumber === line) return outline;
    }
    return reader.refuse("it has changed during the run");
  }
  const askedLists = mapFields(asked?.args ?? [], (list) => digestsNoting(list as Stored[], true));
  await runInTurns(askedLists, meter);

  const outline = await readOutline();
  const lists = outline.filter(isStoredObject).flatMap((record) => Object.values(record));
  for (const digests of lists.map(digestsIn)) {
    const unknown = digests?.filter((digest) => !elements.has(digest)) ?? [];
    for (const digest of unknown.slice(0, MAX_DIFFERENCES)) wanted.add(digest);
  }
  if (wanted.size > 0) await readOutline();
  const filledIn = (record: StoredObject): StoredObject =>
    Object.fromEntries(
      Object.entries(record).map(([key, value]) => [
        key,
        digestsIn(value)?.map((digest) => elements.get(digest) ?? digest) ?? value,
      ]),
    );
  return outline.map((argument) => (isStoredObject(argument) ? filledIn(argument) : argument));
}

function digestsIn(field: Stored): Stored[] | undefined {
  return isStoredObject(field) && Array.isArray(field.$digests) ? field.$digests : undefined;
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
