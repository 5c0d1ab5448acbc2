import { asObject, asText, type JsonObject } from "../../../data/json/read.js";
import { Brackets } from "../../tolerant-json/brackets.js";
import { argumentText } from "./decode.js";

interface OpenCall {
  id?: string;
  name: string;
  text: string;
  /** The last character of `text` that is not a space. */
  ending: string;
  /** Follows `text`, as far as `isWhole` has had to look. */
  brackets: Brackets;
  unfollowed: string;
  extra?: unknown;
}

/**
 * Puts tool calls together from their deltas. Servers leave `index` out, keep it at 0 or change it
 * in mid-call; ids repeat, change or come late; names repeat or are blank; and calls interleave.
 */
export class CallDeltas {
  private readonly calls: OpenCall[] = [];
  private readonly byId = new Map<string, OpenCall>();
  private readonly byIndex = new Map<number, OpenCall>();
  private latest: OpenCall | undefined;

  add(delta: JsonObject): void {
    const { name: givenName, arguments: given } = asObject(delta.function);
    const id = asText(delta.id);
    const name = asText(givenName)?.trim() || undefined;
    const index = typeof delta.index === "number" ? delta.index : undefined;
    const text = argumentText(given);
    if (!id && !name && text === "" && !delta.extra_content) return;

    let call = this.continued(id, index, name, text);
    if (!call)
      this.calls.push(
        (call = { name: "", text: "", ending: "", brackets: new Brackets(), unfollowed: "" }),
      );
    call.id ??= id;
    if (name && name !== call.name)
      call.name = name.startsWith(call.name) ? name : call.name + name;
    // A placeholder may come first, and the whole text may come once more at the end.
    const replaces = call.text === "{}" && text.startsWith("{");
    if (replaces || !(text === call.text && isWhole(call))) {
      call.text = replaces ? text : call.text + text;
      call.unfollowed += text;
    }
    call.ending = text.trimEnd().at(-1) ?? call.ending;
    call.extra ??= delta.extra_content;

    this.latest = call;
    if (id) this.byId.set(id, call);
    if (index !== undefined) this.byIndex.set(index, call);
  }

  /** As the `tool_calls` of a whole message. */
  whole(): JsonObject[] {
    return this.calls.map(({ id, name, text, extra }) => ({
      id,
      function: { name, arguments: text },
      extra_content: extra,
    }));
  }

  /** The call that a delta belongs to, or nothing if it starts one. */
  private continued(
    id: string | undefined,
    index: number | undefined,
    name: string | undefined,
    text: string,
  ): OpenCall | undefined {
    const named = id === undefined ? undefined : this.byId.get(id);
    const placed = index === undefined ? undefined : this.byIndex.get(index);
    const isNewId = id !== undefined && !named;
    const isNewIndex = index !== undefined && !placed;
    const call = (placed?.id === id ? placed : named) ?? placed ?? this.latest;
    if (!call) return undefined;
    if (name === undefined) return isNewId && isNewIndex && !isMidway(call) ? undefined : call;
    if (call.name === "") return isNewIndex && !named ? undefined : call;

    const opens = text === "" || text.trimStart().startsWith("{");
    if (!opens) return isNewIndex && !named && name !== call.name ? undefined : call;
    if (isNewId && call.id !== undefined) return undefined;
    if (isNewIndex) return named && name === call.name && isMidway(call) ? call : undefined;
    // A name may come in pieces, which only the call's id tells from calls without arguments.
    if (name !== call.name) return call.id && call.text === "" && text === "" ? call : undefined;
    const isRepeat = text === "" || (named && (text === call.text || call.text === "{}"));
    return !isRepeat && isWhole(call) ? undefined : call;
  }
}

function isWhole(call: OpenCall): boolean {
  const { brackets, unfollowed, ending } = call;
  if (ending !== "}") return false;
  for (let at = 0; at < unfollowed.length; at++) brackets.feed(unfollowed[at]!);
  call.unfollowed = "";
  return !brackets.isOpen;
}

function isMidway(call: OpenCall): boolean {
  return call.text !== "" && !isWhole(call);
}
