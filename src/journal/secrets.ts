/**
 * Keeps a script's credentials out of a journal. Each is replaced by a mark that names its source,
 * so requests match whatever its value is, and a later run that has the value can put it back.
 */
import { unescape } from "node:querystring";
import type { Reach } from "../data/secrets/finder.js";
import type { Hider } from "../data/secrets/hider.js";
import {
  isSecret,
  isSecretInRequest,
  MIN_SECRET_LENGTH,
  secretVariables,
  URL_PASSWORD,
} from "../data/secrets/rule.js";
import { traitsOf } from "../effects/index.js";
import { limitExceeded, type Pausable } from "../support/work.js";
import {
  escapeMarks,
  holdsMark,
  mark,
  markable,
  Marks,
  WholeSecrets,
  withoutSpellings,
} from "./marks.js";
import { isStoredObject, mapText, type Stored } from "./stored.js";

/** What is hidden is part of a journal's format: a request matches only if it is hidden alike. */
interface Rule {
  readonly isVariable: (name: string, value: string) => boolean;
  readonly isInRequest: (name: string, value: string) => boolean;

  readonly reach: Reach;
}

const RULE: Rule = { isVariable: isSecret, isInRequest: isSecretInRequest, reach: "any spelling" };

// Version 1 also leaves keys and the chunks of streams as they are.
const NAME_IN_VERSION_1 =
  /(?:keys?|token|secrets?|_pwd|passw(?:or)?d|passphrase|credentials?|authorization|cookie|signature)(?![a-z])|(?<![a-z])(?:auth|pass|pat|sig|jwt|dsn)(?![a-z])/i;
const RULE_OF_VERSION_1: Rule = {
  isVariable: (name, value) => NAME_IN_VERSION_1.test(name) || URL_PASSWORD.test(value),
  isInRequest: (name) => NAME_IN_VERSION_1.test(name),
  reach: "exact",
};

const URL_LOGIN = /^\w+:\/\/([^/?#\s:]*:[^/?#\s]+)@/;
const QUERY_PARAMETER = /(?<=[?&])([^=&#?]+)=([^&#]+)/g;
/** A journal's readers look for these, so they stay even if `SORT_KEY` is one of them. */
const OWN_KEYS = new Set(["values", "stream", "chunks", "result", "status", "message"]);
/** Every text is searched for each credential, so a script must not make up any number of them. */
const MAX_CREDENTIALS = 100;
const MAX_CREDENTIALS_LENGTH = 250_000;

type Take = (name: string, value: string) => string;

/** Those that one branch knows: the run's variables, and the credentials of its own requests. */
export class Secrets {
  private readonly marks: Marks;

  private constructor(
    private readonly rule: Rule,
    private readonly variables: ReadonlyMap<string, string>,
    private readonly credentials: ReadonlyMap<string, string> = new Map(),
  ) {
    this.marks = new Marks(new Map([...variables, ...credentials]), rule.reach);
  }

  static ofVariables(
    env: Readonly<Record<string, string | undefined>>,
    allowed: readonly string[],
    version: number,
  ): Secrets {
    const rule = version === 1 ? RULE_OF_VERSION_1 : RULE;
    const found = [...secretVariables(env, allowed, rule.isVariable)];
    return new Secrets(rule, new Map(found.map(([name, value]) => [markable(name), value])));
  }

  /** Also gives the secrets that may turn up from now on: these, and the request's own. */
  *hideInRequest(op: string, args: Stored[]): Pausable<{ args: Stored[]; secrets: Secrets }> {
    const given =
      this.rule === RULE_OF_VERSION_1 ? args : yield* this.change(args, withoutSpellings);
    const hidden = (yield* this.hide(given, this.marks.byNameOnly)) as Stored[];
    const { credentials } = traitsOf(op);
    if (!credentials) return { args: hidden, secrets: this };

    const taken = new Map<string, string>();
    const take: Take = (source, value) => {
      const name = markable(source);
      // What follows a scheme such as `Bearer` is the part that a server would quote.
      const bare = value.replace(/^\w+ +/, "");
      if (bare.length >= MIN_SECRET_LENGTH && !holdsMark(bare)) taken.set(name, bare);
      return mark(name);
    };
    const { url, headers } = credentials;
    const login = URL_LOGIN.exec(args[url] as string)?.[1];
    // This is how the server gets it.
    if (login) take("url.login", Buffer.from(unescape(login)).toString("base64"));
    const cleaned = hidden.with(url, this.hideInUrl(hidden[url] as string, take));
    if (headers !== undefined) cleaned[headers] = this.hideHeaders(hidden[headers]!, take);
    return { args: cleaned, secrets: this.with(taken) };
  }

  *hideInResult(op: string, result: Stored): Pausable<Stored> {
    const hidden = yield* this.hide(yield* this.change(result, escapeMarks));
    if (traitsOf(op).credentials?.headers === undefined) return hidden;
    return this.hideHeaders(hidden, (name, value) =>
      name === "header.set-cookie" ? mark(name) : value,
    );
  }

  *hide(data: Stored, hider: Hider = this.marks.hider): Pausable<Stored> {
    if (hider.isEmpty) return data;
    const inKey = (key: string): string => (OWN_KEYS.has(key) ? key : hider.text(key));
    return yield* this.change(data, inKey, (text) => hider.pausing(text));
  }

  /** A mark that this run can't undo stays as it is. */
  reveal(data: Stored, onLacking: (name: string) => void): Pausable<Stored> {
    return this.change(data, (text) => this.marks.reveal(text, onLacking));
  }

  /** For a live stream, if its chunks may divide a secret. */
  keepWhole(): WholeSecrets | undefined {
    const { finder } = this.marks;
    return finder.isEmpty || this.rule === RULE_OF_VERSION_1 ? undefined : new WholeSecrets(finder);
  }

  private change(
    data: Stored,
    inKey: (key: string) => string,
    inText: (text: string) => string | Pausable<string> = inKey,
  ): Pausable<Stored> {
    return mapText(data, inText, this.rule === RULE_OF_VERSION_1 ? (key) => key : inKey);
  }

  private with(taken: ReadonlyMap<string, string>): Secrets {
    if ([...taken].every(([name, value]) => this.credentials.get(name) === value)) return this;
    const credentials = new Map([...this.credentials, ...taken]);
    const length = [...credentials.values()].reduce((sum, value) => sum + value.length, 0);
    if (credentials.size > MAX_CREDENTIALS || length > MAX_CREDENTIALS_LENGTH) {
      throw limitExceeded(
        "journal",
        `the credentials in a branch's requests may have ${MAX_CREDENTIALS} ` +
          `names and ${MAX_CREDENTIALS_LENGTH} characters in all`,
      );
    }
    return new Secrets(this.rule, this.variables, credentials);
  }

  private hideInUrl(url: string, take: Take): string {
    return url
      .replace(URL_PASSWORD, (password) => take("url.password", password))
      .replace(QUERY_PARAMETER, (whole, name: string, value: string) =>
        this.rule.isInRequest(name, value) ? `${name}=${take(`url.${name}`, value)}` : whole,
      );
  }

  private hideHeaders(data: Stored, take: Take): Stored {
    if (Array.isArray(data)) return data.map((each) => this.hideHeaders(each, take));
    if (!isStoredObject(data)) return data;
    const { name, value } = data;
    if (typeof name === "string" && typeof value === "string") {
      if (!this.rule.isInRequest(name, value)) return data;
      return { name, value: take(`header.${name.toLowerCase()}`, value) };
    }
    return Object.fromEntries(
      Object.entries(data).map(([key, member]) => [key, this.hideHeaders(member, take)]),
    );
  }
}
