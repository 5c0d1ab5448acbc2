/**
 * What stands for a secret in a journal: `[secret:NAME]`. For another spelling
 * it is `[secret:NAME|url]`, and for a beginning or an ending `[secret:NAME|url|:300]` or `|-300:]`.
 */
import { Finder, type Reach } from "../data/secrets/finder.js";
import { Hider } from "../data/secrets/hider.js";
import { SPELLINGS } from "../data/secrets/spellings.js";
import { SecretStream } from "../data/secrets/stream.js";
import type { StreamBatch } from "../effects/ai/operations.js";
import type { Variant } from "../effects/operation.js";

const OPENING = "[secret:";
/** A result's own `[secret:` is stored with a second colon, so that no reply can forge a mark. */
const MARK = /\[secret:(?::|([^\]\s]{1,240})\])/g;
const SPELT = /^(.*)\|([\w+-]+)(?:\|(-\d+)?:(\d+)?)?$/;
const MAX_NAME_LENGTH = 200;

/** A name that `MARK` finds again, as it would not the query parameter `page[token]`. */
export function markable(name: string): string {
  return name.replace(/[[\]\s]/g, encodeURIComponent).slice(0, MAX_NAME_LENGTH);
}

export function mark(name: string): string {
  return `${OPENING}${name}]`;
}

export function holdsMark(text: string): boolean {
  return text.includes(OPENING);
}

export function escapeMarks(text: string): string {
  return text.replaceAll(OPENING, `${OPENING}:`);
}

/** For the marks that a replay has left in a script's texts. */
export function withoutSpellings(text: string): string {
  if (!holdsMark(text)) return text;
  return text.replace(MARK, (whole, label?: string) => (label ? mark(nameIn(label)) : whole));
}

/** The marks of a request's own credentials have a dot in their names. */
export function variablesMarkedIn(args: readonly unknown[]): Set<string> {
  const labels = [...JSON.stringify(args).matchAll(MARK)].flatMap(([, label]) => label ?? []);
  return new Set(labels.map(nameIn).filter((name) => !name.includes(".")));
}

function nameIn(label: string): string {
  return SPELT.exec(label)?.[1] ?? label;
}

/** Turns some secrets into their marks, and back. */
export class Marks {
  readonly finder: Finder;
  readonly hider: Hider;
  /** For requests, which must match even if a new key needs escapes where the old one had none. */
  readonly byNameOnly: Hider;
  private readonly names: ReadonlyMap<string, string>;
  /** By secret, then by the spelling's name. */
  private readonly spellings = new Map<string, ReadonlyMap<string, string>>();

  constructor(
    /** By name, which is `markable`. */
    private readonly secrets: ReadonlyMap<string, string>,
    reach?: Reach,
  ) {
    this.names = new Map([...secrets].map(([name, secret]) => [secret, name]));
    this.finder = new Finder(secrets.values(), reach);
    this.hider = new Hider(this.finder, (spelt, secret) => this.markOf(spelt, secret));
    this.byNameOnly = new Hider(this.finder, (_, secret) => this.markOf(secret, secret));
  }

  private markOf(spelt: string, secret: string): string {
    const name = this.names.get(secret)!;
    return mark(spelt === secret ? name : `${name}|${this.describe(spelt, secret)}`);
  }

  /** A mark that can't be undone stays as it is. */
  reveal(text: string, onLacking: (name: string) => void): string {
    if (!holdsMark(text)) return text;
    return text.replace(MARK, (whole, label?: string) => {
      if (label === undefined) return OPENING;
      const revealed = this.secrets.get(label) ?? this.spell(label);
      if (revealed === undefined) onLacking(nameIn(label));
      return revealed ?? whole;
    });
  }

  private describe(spelt: string, secret: string): string {
    const spellings = [...this.spellingsOf(secret)];
    for (const [spelling, text] of spellings) if (text === spelt) return spelling;
    for (const [spelling, text] of spellings) {
      if (text.startsWith(spelt)) return `${spelling}|:${spelt.length}`;
      if (text.endsWith(spelt)) return `${spelling}|-${spelt.length}:`;
    }
    return "escaped";
  }

  private spell(label: string): string | undefined {
    const [, name = "", spelling = "", start = 0, end = Infinity] = SPELT.exec(label) ?? [];
    const secret = this.secrets.get(name);
    return secret && this.spellingsOf(secret).get(spelling)?.slice(Number(start), Number(end));
  }

  private spellingsOf(secret: string): ReadonlyMap<string, string> {
    let spellings = this.spellings.get(secret);
    if (!spellings) {
      spellings = new Map([...SPELLINGS].map(([spelling, spell]) => [spelling, spell(secret)]));
      this.spellings.set(secret, spellings);
    }
    return spellings;
  }
}

/**
 * Joins the chunks of one stream that divide a secret, before the script gets them. It would not do
 * to hide the pieces in the stream's own entries, as the script may pass each piece to `print`.
 */
export class WholeSecrets {
  private readonly thinking: SecretStream;
  private readonly content: SecretStream;
  /** It stays last. */
  private readonly usage: Variant[] = [];

  constructor(finder: Finder) {
    this.thinking = new SecretStream(finder, (spelt) => spelt);
    this.content = new SecretStream(finder, (spelt) => spelt);
  }

  regroup(batch: StreamBatch): StreamBatch {
    const chunks = batch.chunks.flatMap((chunk) => this.push(chunk));
    if (!batch.result) return { ...batch, chunks };
    const rest = chunksOf(this.thinking.end(), this.content.end());
    return { ...batch, chunks: [...chunks, ...rest, ...this.usage] };
  }

  private push(chunk: Variant): Variant[] {
    const text = chunk.values[0] as string;
    if (chunk.tag === "ThinkingDelta") return chunksOf(this.thinking.push(text), []);
    if (chunk.tag === "ContentDelta")
      return chunksOf(this.thinking.pause(), this.content.push(text));
    this.usage.push(chunk);
    return [];
  }
}

function chunksOf(thinking: readonly string[], content: readonly string[]): Variant[] {
  return [
    ...thinking.map((text) => ({ tag: "ThinkingDelta", values: [text] })),
    ...content.map((text) => ({ tag: "ContentDelta", values: [text] })),
  ];
}
