/** The table of the standard library's operations, and their handlers as one run has them. */
import type { ReaderSetup } from "../library/documents/reader.js";
import { ai, type AISetup } from "./ai/operations.js";
import { fs, type FsSetup } from "./fs/operations.js";
import { io, type IOSetup } from "./io/operations.js";
import { library } from "./library.js";
import { mcp, type McpSetup } from "./mcp/operations.js";
import { net, type NetSetup } from "./net/operations.js";
import { ONLY_ONCE } from "./operation.js";
import type { OperationContext, OperationFamily, OperationTraits } from "./operation.js";
import { surroundings, type EnvSetup } from "./surroundings.js";

export type EffectSetup = AISetup &
  FsSetup &
  IOSetup &
  ReaderSetup &
  McpSetup &
  NetSetup &
  EnvSetup;

type Family = OperationFamily<EffectSetup, unknown>;

/** The cast is safe, as only its own operations ever get a family's state. */
const FAMILIES = [ai, fs, io, library, mcp, net, surroundings] as Family[];

export const OPERATIONS = new Map(
  FAMILIES.flatMap((family) =>
    Object.entries(family.operations).map(
      ([key, declared]) => [key, { family, declared }] as const,
    ),
  ),
);

/** Any other is a host's function, which may do anything. */
export function traitsOf(key: string): OperationTraits {
  return OPERATIONS.get(key)?.declared ?? ONLY_ONCE;
}

export class StandardEffects {
  private readonly states = new Map<Family, unknown>();

  constructor(private readonly setup: EffectSetup) {}

  perform(key: string, context: OperationContext, args: readonly unknown[]): unknown {
    const operation = OPERATIONS.get(key);
    if (!operation) throw new Error(`\`${key}\` has no handler`);
    return operation.declared.handle(this.stateOf(operation.family), context, ...(args as never[]));
  }

  noteReplayed(key: string, result: unknown): void {
    const operation = OPERATIONS.get(key);
    operation?.declared.onReplayed?.(this.stateOf(operation.family), result as never);
  }

  /** For when the run's signal has aborted. It never rejects. */
  async close(): Promise<void> {
    for (const [family, state] of this.states) await family.close?.(state);
  }

  private stateOf(family: Family): unknown {
    if (!this.states.has(family)) this.states.set(family, family.open(this.setup));
    return this.states.get(family);
  }
}
