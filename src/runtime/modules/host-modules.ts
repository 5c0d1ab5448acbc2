/** The host's own functions, each checked as an `extern func` of the type that it gives. */
import { untilAborted } from "../../effects/abort.js";
import type { OperationContext } from "../../effects/operation.js";
import { checkModule } from "../../language/check/index.js";
import type { CheckedModule } from "../../language/check/module.js";
import { fuelFor } from "../../language/check/solve/fuel.js";
import { requireTraits, Trait } from "../../language/check/solve/traits.js";
import type { Global } from "../../language/check/typed.js";
import type { FunctionDeclaration, Module } from "../../language/syntax/ast.js";
import { parseType } from "../../language/syntax/index.js";
import type { Diagnostic } from "../../support/diagnostic.js";
import { callHost, type Warn } from "../../support/host-callbacks.js";
import { Source } from "../../support/source.js";
import { STANDARD_EFFECTS } from "../../support/standard-effects.js";
import type { HostFunction, HostModule } from "../api.js";

type HostHandler = (context: OperationContext, args: readonly unknown[]) => unknown;

export interface HostModules {
  readonly modules: ReadonlyMap<string, CheckedModule>;
  readonly handlers: ReadonlyMap<string, HostHandler>;
  /** The standard effects, and those that the host's functions name. */
  readonly effects: ReadonlySet<string>;
  readonly diagnostics: readonly Diagnostic[];
}

const MODULE_NAME = /^(?!(?:std|pkg)\/)[A-Za-z_][\w-]*(?:\/[A-Za-z_][\w-]*)*$/;
const FUNCTION_NAME = /^[\p{L}_][\p{L}\p{N}_]*$/u;

/** Throws a `TypeError` for an entry of the wrong form. A bad type is a diagnostic. */
export function declareHostModules(
  given: Readonly<Record<string, HostModule>>,
  warn: Warn = () => {},
): HostModules {
  const diagnostics: Diagnostic[] = [];
  const handlers = new Map<string, HostHandler>();
  const effects = new Set(STANDARD_EFFECTS);
  const modules = new Map<string, CheckedModule>();
  for (const [id, functions] of Object.entries(given)) {
    if (!MODULE_NAME.test(id)) {
      throw new TypeError(
        `\`${id}\` can't name a host module: use a path such as \`host/orders\`, outside \`std/\` and \`pkg/\``,
      );
    }
    const declarations = Object.entries(functions).flatMap(([name, host]) => {
      const key = `${id}.${name}`;
      requireForm(key, name, host);
      handlers.set(key, handlerOf(key, host.call, warn));
      return declare(key, name, host.type, diagnostics) ?? [];
    });
    for (const { name } of declarations.flatMap((each) => each.effects?.entries ?? [])) {
      effects.add(name.text);
    }
    const span = new Source(id, "").lineSpan(1);
    const syntax: Module = { imports: [], declarations, comments: [], span };
    const environment = { id, imports: new Map(), prelude: [], effects, findExports: () => [] };
    const checked = checkModule(syntax, { ...environment, origin: "host" });
    diagnostics.push(
      ...checked.diagnostics,
      ...[...(checked.module?.globals.values() ?? [])].flatMap(refuseCallbacks),
    );
    if (checked.module) modules.set(id, checked.module);
  }
  return { modules, handlers, effects, diagnostics };
}

function requireForm(key: string, name: string, host: HostFunction | undefined): void {
  if (!FUNCTION_NAME.test(name))
    throw new TypeError(`\`${key}\` is not a name that a script can use`);
  if (typeof host?.type !== "string" || typeof host.call !== "function") {
    throw new TypeError(
      `the host function \`${key}\` must be \`{ type: string, call: function }\``,
    );
  }
}

function declare(
  key: string,
  name: string,
  written: string,
  diagnostics: Diagnostic[],
): FunctionDeclaration | undefined {
  const parsed = parseType(new Source(key, written));
  const { type } = parsed;
  const { span } = type;
  diagnostics.push(...parsed.diagnostics);
  if (parsed.diagnostics.length > 0) return undefined;
  if (type.kind !== "function") {
    const help = `to give a constant, write \`() -> ${written}\``;
    diagnostics.push({
      severity: "error",
      code: "host-type",
      message: `\`${key}\` must have a function type`,
      span,
      help,
    });
    return undefined;
  }
  return {
    kind: "function",
    name: { text: name, span },
    exported: true,
    pure: false,
    typeParameters: [],
    parameters: type.parameters.map((each) => ({
      pattern: { kind: "wildcard", span },
      type: each,
      span,
    })),
    result: type.result,
    effects: type.effects,
    requires: [],
    ensures: [],
    examples: [],
    span,
  };
}

function refuseCallbacks({ definition, span }: Global): Diagnostic[] {
  if (definition.kind !== "operation") return [];
  const elements = [...definition.type.parameters, definition.type.result];
  if (!requireTraits({ kind: "tuple", elements }, Trait.Data, fuelFor(span.end))) return [];
  const message = `\`${definition.key}\` takes or returns a function, but only data can cross to the host`;
  return [{ severity: "error", code: "host-type", message, span }];
}

/** Whatever the host throws ends the run as a `HostError`, even an error of ours. */
function handlerOf(key: string, call: HostFunction["call"], warn: Warn): HostHandler {
  const culprit = `the host function \`${key}\``;
  return ({ signal }, args) => {
    const result = callHost(culprit, () => call.apply({ signal }, args as never[]), signal, warn);
    return result instanceof Promise ? untilAborted(result, signal) : result;
  };
}
