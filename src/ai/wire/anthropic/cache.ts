/**
 * A mark caches the whole prompt up to it, which is read as tools, system sections, messages.
 * A request may have four marks, and none may outlive an earlier one.
 */
import type { CacheTtl } from "../../conversation.js";
import type { CacheBreakpoint, Request } from "../../request.js";
import type { CodecContext } from "../codec.js";
import type { Block, Prompt } from "./messages.js";

type Warn = CodecContext["warn"];

interface Mark {
  readonly block: Block;
  /** How the caller named it. One that we chose has no name. */
  readonly place?: string;
  ttl: CacheTtl;
}

const MAX_MARKS = 4;

/** Writes `cache_control` into the blocks that are to have it. */
export function placeCacheMarks(
  { cache = [], providerOptions }: Request,
  tools: readonly Block[],
  { sections, turns }: Prompt,
  warn: Warn,
): void {
  const userTurns = turns.filter(({ role }) => role === "user");
  const ends = {
    // A tool that is loaded on demand is no part of the prompt.
    tools: tools.findLast((tool) => !tool.defer_loading),
    system: sections.at(-1)?.block,
    // Where the previous call's mark was. The service looks back only 20 blocks for it.
    previous_user: userTurns.at(-2)?.content.at(-1),
    last_user: userTurns.at(-1)?.content.at(-1),
  };
  const order = [
    ends.tools,
    ...sections.map(({ block }) => block),
    ends.previous_user,
    ends.last_user,
  ];
  const inOrder = (marks: readonly Mark[]): Mark[] =>
    order.flatMap((block) => longest(marks.filter((mark) => mark.block === block)) ?? []);

  const asked = sections.flatMap(({ block, ttl }, index): Mark[] =>
    ttl ? [{ block, ttl, place: `system section ${index + 1}` }] : [],
  );
  const automatic: CacheBreakpoint[] = [];
  for (const { position, ttl } of cache) {
    const block = position === "auto" ? undefined : ends[position];
    if (position === "auto") automatic.push({ position, ttl });
    else if (block) asked.push({ block, ttl, place: `\`${position}\`` });
    else warn(`the cache breakpoint \`${position}\` has nothing to mark in this request`);
  }

  const placedByHand = [providerOptions, ...tools].filter((each) => each?.cache_control);
  const room = Math.max(MAX_MARKS - placedByHand.length, 0);
  const ttl = longest(automatic)?.ttl;
  const isFree = (block: Block | undefined): block is Block =>
    block !== undefined && !asked.some((mark) => mark.block === block);
  // The most useful come first. The first is kept even at the expense of one that was asked for.
  const chosen = [ends.last_user, ends.system, ends.tools, ends.previous_user]
    .filter(isFree)
    .flatMap((block) => (ttl ? [{ block, ttl }] : []))
    .slice(0, Math.max(room - inOrder(asked).length, Number(isFree(ends.last_user))));

  const marks = inOrder([...asked, ...chosen]);
  putLongerFirst(marks, warn);
  dropExcess(marks, room, warn);
  for (const { block, ttl } of marks) {
    block.cache_control = { type: "ephemeral", ttl: ttl === "ephemeral" ? undefined : ttl };
  }
}

function longest<Item extends { readonly ttl: CacheTtl }>(
  items: readonly Item[],
): Item | undefined {
  return items.find(isLong) ?? items[0];
}

function isLong({ ttl }: { readonly ttl: CacheTtl }): boolean {
  return ttl === "1h";
}

/** This costs nothing: all that comes before the last one-hour mark is billed at its rate anyway. */
function putLongerFirst(marks: readonly Mark[], warn: Warn): void {
  for (const mark of marks.slice(0, marks.findLastIndex(isLong) + 1)) {
    if (mark.place && !isLong(mark)) {
      warn(`the cache mark on ${mark.place} lasts an hour, because a later one does`);
    }
    mark.ttl = "1h";
  }
}

/** Those go first whose text the next mark caches for as long. */
function dropExcess(marks: Mark[], room: number, warn: Warn): void {
  const dropped: string[] = [];
  while (marks.length > room) {
    const covered = marks
      .slice(1)
      .findIndex((next, index) => isLong(next) === isLong(marks[index]!));
    dropped.push(marks.splice(Math.max(covered, 0), 1)[0]!.place ?? "`auto`");
  }
  if (dropped.length === 0) return;
  warn(`a request has room for ${MAX_MARKS} cache marks; left without one: ${dropped.join(", ")}`);
}
