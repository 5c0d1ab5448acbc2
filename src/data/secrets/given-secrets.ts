import { unescape } from "node:querystring";
import { runAtOnce, type Pausable } from "../../support/work.js";
import { Finder } from "./finder.js";
import { Hider, type Hide } from "./hider.js";
import { hideLikelyKeys, isDistinct, isSecret, withoutScheme } from "./rule.js";

/** What a provider or an MCP server has been given, so as to hide it in what that one says. */
export class GivenSecrets {
  private readonly keys = new Set<string>();
  private readonly all = new Set<string>();
  private hiders: { inFailure?: Hider; inAnswer?: Hider } = {};

  /** Hides every value that could be secret, and what looks like a key. */
  readonly inFailure: Hide = (text) => runAtOnce(this.inLongFailure(text));

  *inLongFailure(text: string): Pausable<string> {
    this.hiders.inFailure ??= new Hider(new Finder(this.all, "any case"));
    return hideLikelyKeys(yield* this.hiders.inFailure.pausing(text));
  }

  /** Hides only keys that can't occur by chance, as an answer must stay intact. */
  get inAnswer(): Hider {
    return (this.hiders.inAnswer ??= new Hider(new Finder([...this.keys].filter(isDistinct))));
  }

  addKey(value: string): void {
    this.keys.add(value);
    this.addValue(value);
  }

  /** A variable or a header. Even if it is no key, it is hidden in failures. */
  add(name: string, value: string): void {
    this.addValue(withoutScheme(value));
    this.addIfSecret(name, value);
  }

  addIfSecret(name: string, value: string): void {
    if (isSecret(name, value)) this.addKey(withoutScheme(value));
  }

  /** Takes a URL's keys and its login. Gives the `Authorization` header for the login, if any. */
  addUrl(url: URL): string | undefined {
    for (const [name, value] of url.searchParams) this.addIfSecret(name, value);
    if (!url.username && !url.password) return undefined;
    const [user, password] = [unescape(url.username), unescape(url.password)];
    const login = Buffer.from(`${user}:${password}`).toString("base64");
    this.addKey(password || user);
    this.addKey(login);
    return `Basic ${login}`;
  }

  private addValue(value: string): void {
    this.all.add(value);
    this.hiders = {};
  }
}
