/**
 * Keeps a script's credentials out of a journal. Each is replaced by a mark that names its source,
 * so requests match whatever its value is, and a later run that has the value can put it back.
 */
import { unescape } from "node:querystring";
import type { Pausable } from "../../support/work.js";
import { isStoredObject, mapText, type Stored } from "./stored.js";

/** By name. */
export type Secrets = ReadonlyMap<string, string>;

const SECRET_WORD =
  /(?:keys?|token|secrets?|_pwd|passw(?:or)?d|passphrase|credentials?|authorization|cookie|signature)(?![a-z])|(?<![a-z])(?:auth|pass|pat|sig|jwt|dsn)(?![a-z])/i;
const URL_PASSWORD = /(?<=:\/\/[^/?#\s:]{0,256}:)[^/?#\s]+(?=@)/;
const URL_LOGIN = /^\w+:\/\/([^/?#\s:]*:[^/?#\s]+)@/;
const QUERY_PARAMETER = /(?<=[?&])([^=&#?]+)=([^&#]+)/g;
/** A result's own `[secret:` is stored with a second colon, so that no reply can forge a mark. */
const MARK = /\[secret:(?::|([^\]\s]{1,200})\])/g;
const MAX_NAME_LENGTH = 200;
/** A shorter text would be found where it is no credential. */
const MIN_LENGTH = 6;

export function mark(name: string): string {
  return `[secret:${name}]`;
}

/** A name that `MARK` finds again, as it would not the query parameter `page[token]`. */
function markable(name: string): string {
  return name.replace(/[[\]\s]/g, encodeURIComponent).slice(0, MAX_NAME_LENGTH);
}

/** Of the variables that a script may read, those whose name or value suggests a credential. */
export function secretVariables(
  env: Readonly<Record<string, string | undefined>>,
  allowed: readonly string[],
): Secrets {
  const secrets = new Map<string, string>();
  for (const name of allowed) {
    const value = (Object.hasOwn(env, name) && env[name]) || "";
    const isSecret = SECRET_WORD.test(name) || URL_PASSWORD.test(value);
    if (isSecret && value.length >= MIN_LENGTH) secrets.set(markable(name), value);
  }
  return secrets;
}

/** Also gives the secrets that may turn up from now on: those known, and the request's own. */
export function* hideInRequest(
  op: string,
  args: Stored[],
  known: Secrets,
): Pausable<{ args: Stored[]; secrets: Secrets }> {
  const hidden = (yield* hide(args, known)) as Stored[];
  if (!op.startsWith("std/net.")) return { args: hidden, secrets: known };

  const secrets = new Map(known);
  const take = (source: string, value: string): string => {
    const name = markable(source);
    // What follows a scheme such as `Bearer` is the part that a server would quote.
    const bare = value.replace(/^\w+ +/, "");
    if (bare.length >= MIN_LENGTH && !bare.includes("[secret:")) secrets.set(name, bare);
    return mark(name);
  };
  const urlAt = op === "std/net.httpRequest" ? 1 : 0;
  const login = URL_LOGIN.exec(args[urlAt] as string)?.[1];
  // This is how the server gets it.
  if (login) take("url.login", Buffer.from(unescape(login)).toString("base64"));
  const cleaned = hidden.map((argument, index) => {
    if (index !== urlAt || typeof argument !== "string") return hideHeaders(argument, take);
    return argument
      .replace(URL_PASSWORD, (password) => take("url.password", password))
      .replace(QUERY_PARAMETER, (whole, name: string, value: string) =>
        SECRET_WORD.test(name) ? `${name}=${take(`url.${name}`, value)}` : whole,
      );
  });
  return { args: cleaned, secrets };
}

export function* hideInResult(op: string, result: Stored, secrets: Secrets): Pausable<Stored> {
  const escaped = yield* mapText(result, (text) => text.replaceAll("[secret:", "[secret::"));
  const hidden = yield* hide(escaped, secrets);
  if (op !== "std/net.httpRequest") return hidden;
  return hideHeaders(hidden, (name, value) => (name === "header.set-cookie" ? mark(name) : value));
}

function hideHeaders(data: Stored, take: (name: string, value: string) => string): Stored {
  if (Array.isArray(data)) return data.map((each) => hideHeaders(each, take));
  if (!isStoredObject(data)) return data;
  const { name, value } = data;
  if (typeof name === "string" && typeof value === "string") {
    if (!SECRET_WORD.test(name)) return data;
    return { name, value: take(`header.${name.toLowerCase()}`, value) };
  }
  return Object.fromEntries(
    Object.entries(data).map(([key, member]) => [key, hideHeaders(member, take)]),
  );
}

export function* hide(data: Stored, secrets: Secrets): Pausable<Stored> {
  return secrets.size === 0 ? data : yield* mapText(data, hiderOf(secrets));
}

/** There must be at least one secret. */
export function hiderOf(
  secrets: Secrets,
  onFound?: (name: string) => void,
): (text: string) => string {
  const longestFirst = [...secrets].sort(([, a], [, b]) => b.length - a.length);
  const names = new Map(longestFirst.map(([name, value]) => [value, name]));
  const values = [...names.keys()].map((value) => value.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  const pattern = new RegExp(values.join("|"), "g");
  return (text) =>
    text.replace(pattern, (value) => {
      const name = names.get(value)!;
      onFound?.(name);
      return mark(name);
    });
}

/** The marks of a request's own credentials have a dot in their names. */
export function variablesMarkedIn(args: readonly Stored[]): Set<string> {
  const names = [...JSON.stringify(args).matchAll(MARK)].flatMap(([, name]) => name ?? []);
  return new Set(names.filter((name) => !name.includes(".")));
}

/** A mark whose secret this run lacks stays as it is. */
export function reveal(
  data: Stored,
  secrets: Secrets,
  onLacking: (name: string) => void,
): Pausable<Stored> {
  return mapText(data, (text) =>
    text.replace(MARK, (whole, name?: string) => {
      if (name === undefined) return "[secret:";
      if (!secrets.has(name)) onLacking(name);
      return secrets.get(name) ?? whole;
    }),
  );
}
