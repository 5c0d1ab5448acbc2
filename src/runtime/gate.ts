/** Every effect passes here: it is checked against the grant and the budgets, and then carried out. */
import { expand, substitute } from "../check/type-structure.js";
import { UNIT, type FunctionType } from "../check/types.js";
import type { Handler } from "../effects/handler.js";
import { Fault } from "../support/fault.js";
import { formatPlace } from "../support/source.js";
import { count } from "../support/words.js";
import {
  spendOperation,
  type Meter,
  type OperationRequest,
  type Scope,
  type Value,
  type RecordTypes,
} from "../vm/index.js";
import { fromHost } from "./convert/from-host.js";
import { ToHost } from "./convert/to-host.js";

export interface GateOptions {
  readonly caps: ReadonlySet<string>;
  readonly handlerFor: (key: string) => Handler;
  readonly records: RecordTypes;
  readonly meter: Meter;
}

export class Gate {
  private readonly toHost: ToHost;

  constructor(private readonly options: GateOptions) {
    this.toHost = new ToHost(options.records, options.meter);
  }

  /** Gives a promise only if the handler does, as most operations are answered at once. */
  perform(request: OperationRequest, signal: AbortSignal): Value | Promise<Value> {
    const { handlerFor, records, meter } = this.options;
    const { key, type } = signatureOf(request);
    const handler = handlerFor(key);
    if (!handler.continues) {
      for (const { name } of type.effects.effects) this.admit(name, key, request.scope);
    }

    const takesUnit = type.parameters.length === 1 && type.parameters[0] === UNIT;
    const args = takesUnit
      ? []
      : request.arguments.map((value, index) =>
          this.toHost.convert(value, type.parameters[index]!),
        );
    const answer = handler({ signal, mode: request.scope.mode }, ...(args as never[]));
    // What a handler for `()` happens to return is of no interest, as with a `void` callback.
    const accept = (data: unknown): Value =>
      expand(type.result) === UNIT
        ? null
        : fromHost(data, type.result, `the result of \`${key}\``, records, meter);
    return answer instanceof Promise ? answer.then(accept) : accept(answer);
  }

  /** The entry's type has been held to the grant already; this holds even if the checker is wrong. */
  private admit(effect: string, key: string, scope: Scope): void {
    if (!this.options.caps.has(effect)) {
      throw new Fault(
        "CapabilityDenied",
        `\`${key}\` needs \`${effect}\`, which this run was not granted`,
      );
    }
    this.spend(effect, scope);
  }

  /** Counts one operation against the `@limit`s in scope. */
  spend(effect: string, scope: Scope): void {
    const spent = spendOperation(scope, effect);
    if (!spent) return;
    const { limit, functionName } = spent;
    const owner = functionName === undefined ? "a lambda" : `\`${functionName}\``;
    throw new Fault(
      "LimitExceeded",
      `effect limit exceeded: \`${effect} @limit=${limit.count}\` allows ${owner} ` +
        `${count(limit.count, "operation")} (declared at ${formatPlace(limit.span)})`,
    );
  }
}

function signatureOf({ operation, typeArguments }: OperationRequest): {
  key: string;
  type: FunctionType;
} {
  const { definition, typeParameters } = operation;
  if (definition.kind !== "operation") throw new Error(`\`${operation.name}\` is not an operation`);
  if (typeParameters.length === 0) return definition;
  const substitution = new Map(
    typeParameters.map((variable, index) => [variable, typeArguments[index]!]),
  );
  return { key: definition.key, type: substitute(definition.type, substitution) as FunctionType };
}
