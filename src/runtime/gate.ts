/** Every effect passes here: it is checked against the grant and the budgets, and then carried out. */
import { HANDLED_CALL } from "../effects/ai/operations.js";
import { traitsOf } from "../effects/index.js";
import type { OperationContext } from "../effects/operation.js";
import { expand, substitute } from "../language/check/type-structure.js";
import { UNIT, type FunctionType } from "../language/check/types.js";
import {
  FromHost,
  spendOperation,
  ToHost,
  type EffectScope,
  type Meter,
  type OperationRequest,
  type RecordTypes,
  type Value,
} from "../language/vm/index.js";
import { Fault } from "../support/fault.js";
import { formatPlace } from "../support/source.js";
import { count } from "../support/words.js";
import { after, limitExceeded } from "../support/work.js";
import type { Branch } from "./branch.js";
import type { Journalling } from "./journalling.js";
import type { RunHandlers } from "./run-handlers.js";

interface GateOptions {
  readonly caps: ReadonlySet<string>;
  readonly handlers: RunHandlers;
  readonly records: RecordTypes;
  readonly meter: Meter;
  readonly journalling?: Journalling;
}

interface Signature {
  readonly key: string;
  readonly type: FunctionType;
}

const NO_WORK = { perform: (): undefined => undefined, accept: (): Value => null };

export class Gate {
  constructor(private readonly options: GateOptions) {}

  /** Gives a promise only if it has to wait, as most operations are answered at once. */
  perform(request: OperationRequest, signal: AbortSignal, branch: Branch): Value | Promise<Value> {
    const { records, meter } = this.options;
    const signature = signatureOf(request);
    const { parameters } = signature.type;
    const takesUnit = parameters.length === 1 && parameters[0] === UNIT;
    return new ToHost(takesUnit ? [] : request.arguments, parameters, records, meter).inTurns(
      (args) => this.carryOut(signature, args, request.scope, signal, branch),
    );
  }

  private carryOut(
    { key, type }: Signature,
    args: readonly unknown[],
    scope: EffectScope,
    signal: AbortSignal,
    branch: Branch,
  ): Value | Promise<Value> {
    const { handlers, records, meter, journalling } = this.options;
    const traits = traitsOf(key);
    const admit = (): void => {
      if (traits.continues) return;
      for (const { name } of type.effects.effects) this.admit(name, key, scope);
    };

    // The copies count as held for as long as the handler has them.
    const copied = meter.setAside();
    const perform = (onCharge?: OperationContext["onCharge"]): unknown =>
      handlers.perform(key, { signal, mode: scope.mode, meter, onCharge }, args);
    // What a handler for `()` happens to return is of no interest, as with a `void` callback.
    const isUnit = expand(type.result) === UNIT;
    const accept = (data: unknown): Value | Promise<Value> => {
      meter.release(copied);
      meter.building = 0;
      if (isUnit) return null;
      const subject = `the result of \`${key}\``;
      return new FromHost(data, type.result, subject, records, meter).inTurns((value) => value);
    };

    if (!journalling || traits.journal === "computed") {
      admit();
      return after(perform(), accept);
    }
    const { parameters } = type;
    if (traits.journal === "output") {
      const turn = journalling.step(branch, { key, args, parameters, admit, ...NO_WORK });
      return after(turn, () => after(perform(), accept));
    }
    const work = isUnit ? () => after(perform(), () => undefined) : perform;
    return journalling.step(branch, { key, args, parameters, admit, perform: work, accept });
  }

  /** For a model call that a handler of the script's answers. */
  admitHandledCall(scope: EffectScope, branch: Branch): Value | Promise<Value> {
    const admit = (): void => this.spend("AI", scope);
    const step = { key: HANDLED_CALL, args: [], parameters: [], admit, ...NO_WORK };
    const { journalling } = this.options;
    if (journalling) return journalling.step(branch, step);
    admit();
    return null;
  }

  /** The entry's type has been held to the grant already; this holds even if the checker is wrong. */
  private admit(effect: string, key: string, scope: EffectScope): void {
    if (!this.options.caps.has(effect)) {
      const message = `\`${key}\` needs \`${effect}\`, which this run was not granted`;
      throw new Fault("CapabilityDenied", message);
    }
    this.spend(effect, scope);
  }

  /** Counts one operation against the `@limit`s in scope. */
  private spend(effect: string, scope: EffectScope): void {
    const spent = spendOperation(scope, effect);
    if (!spent) return;
    const { limit, functionName } = spent;
    const owner = functionName === undefined ? "a lambda" : `\`${functionName}\``;
    throw limitExceeded(
      "effect",
      `\`${effect} @limit=${limit.count}\` allows ${owner} ` +
        `${count(limit.count, "operation")} (declared at ${formatPlace(limit.span)})`,
    );
  }
}

function signatureOf({ operation, typeArguments }: OperationRequest): Signature {
  const { definition, typeParameters } = operation;
  if (definition.kind !== "operation") throw new Error(`\`${operation.name}\` is not an operation`);
  if (typeParameters.length === 0) return definition;
  const substitution = new Map(
    typeParameters.map((variable, index) => [variable, typeArguments[index]!]),
  );
  return { key: definition.key, type: substitute(definition.type, substitution) as FunctionType };
}
