/** The first stage: which models a policy puts forward. */
import { modelKey } from "../catalogue/knowledge.js";
import { AIError } from "../errors/ai-error.js";
import type { Target } from "../registry.js";
import type { Names } from "./names.js";
import { isOpenRouter } from "./openrouter.js";

export interface Candidate extends Target {
  /** OpenRouter's upstream hosts, in order. */
  readonly hosts?: string[];
}

/** A model that was ruled out, or that failed. */
export interface Rejection {
  readonly name: string;
  readonly error: AIError;
}

/** Each model once, in the order written. An entry that leads to none is added to `rejections`. */
export function listCandidates(
  entries: readonly string[],
  names: Names,
  rejections: Rejection[],
): Candidate[] {
  const byKey = new Map<string, Candidate>();
  let hosts: string[] | undefined;
  for (const entry of entries) {
    if (hosts && mayBeHost(entry, names)) {
      hosts.push(entry);
      continue;
    }
    for (const target of targetsOf(entry, names, rejections)) {
      const key = modelKey(target.backend, target.model);
      if (byKey.has(key)) continue;
      if (isOpenRouter(target)) byKey.set(key, { ...target, hosts: (hosts = []) });
      else byKey.set(key, target);
    }
  }
  return [...byKey.values()];
}

/** After an OpenRouter model, such an entry is one of its upstream hosts. */
export function mayBeHost(entry: string, names: Names): boolean {
  return !entry.includes("/") && entry !== "*" && !names.isAlias(entry);
}

function targetsOf(entry: string, names: Names, rejections: Rejection[]): Target[] {
  try {
    const targets = names.targets(entry);
    if (targets.length > 0) return targets;
    const message = `\`${entry}\` matches no model that is declared or promoted`;
    const error = new AIError("ModelNotFound", message);
    rejections.push({ name: entry, error });
  } catch (error) {
    if (!(error instanceof AIError)) throw error;
    rejections.push({ name: entry, error });
  }
  return [];
}

/** The error for a call that no model answered. With several, it gives the reason of each. */
export function noAnswer(rejections: readonly Rejection[], last?: AIError): AIError {
  if (rejections.length === 1) return rejections[0]!.error;
  const codes = new Set(rejections.map(({ error }) => error.code));
  const code = last?.code ?? (codes.size === 1 ? [...codes][0]! : "ModelNotAllowed");
  const reasons = rejections.map(
    ({ name, error }) => `\n  ${name}: ${error.code}: ${error.message.replaceAll("\n", "\n    ")}`,
  );
  const heading = last ? "no candidate could answer:" : "every candidate was ruled out:";
  return new AIError(code, heading + reasons.join(""), last?.toJSON());
}
