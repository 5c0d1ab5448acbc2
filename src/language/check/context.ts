import type { Diagnostic } from "../../support/diagnostic.js";
import { spanText, type Span } from "../../support/source.js";
import type { AIMode } from "../../support/standard-effects.js";
import type { EffectRow, Expression } from "../syntax/ast.js";
import { TypeVariables } from "./declare/type-variables.js";
import { describeMismatch, type Expectation, type Mistake } from "./messages/mismatch.js";
import { NameScope, type Mention, type ModuleEnvironment } from "./module.js";
import type { Instance } from "./solve/schemes.js";
import type { Solver } from "./solve/solver.js";
import { requireTraits } from "./solve/traits.js";
import { unify } from "./solve/unify.js";
import type { Binding, Expr, ExprOf } from "./typed.js";
import { PURE, UNKNOWN, type EffectOwner, type EffectSet, type Type } from "./types.js";

/** The function, lambda, test or constant whose body is being checked. */
export interface Frame {
  readonly owner: EffectOwner;
  readonly effects: EffectSet;
  /** What `?` returns into. Absent where there is nothing to return from. */
  readonly result?: Expectation;
  readonly variables: TypeVariables;
  /** The mode of model calls that are written here. */
  readonly mode: AIMode | "callers";
  /** Whether a signature gives that mode, rather than the default. */
  readonly declaresMode: boolean;
  mentionsModelCall: boolean;
}

type Infer = (context: Context, expression: Expression, expected?: Expectation) => Expr;

/** Of each severity, in one module. */
export const MAX_DIAGNOSTICS = 100;

export class TooManyErrors extends Error {
  constructor(readonly next: Span) {
    super();
  }
}

/** The state of checking one module, shared by the rules for each kind of syntax. */
export class Context {
  readonly diagnostics: Diagnostic[] = [];
  private errors = 0;
  private warnings = 0;
  readonly scope = new NameScope();
  /** Uses of generic bindings since the current group of declarations began. */
  instances: Instance[] = [];
  /** What `finish.ts` completes once every type is known. */
  readonly unfinished = {
    records: [] as ExprOf<"record">[],
    uses: [] as { readonly node: ExprOf<"variable">; readonly instance: Instance }[],
    functions: [] as Binding[],
  };
  /** Field defaults wait here until the constructors that they may name are declared. */
  readonly waitingDefaults: (() => void)[] = [];
  /** The declaration to blame if checking can't go on. */
  checking: Span | undefined;
  /** Within a `test` block, where each statement of type `bool` must be true. */
  isInTest = false;
  private readonly frames: Frame[] = [];

  constructor(
    readonly environment: ModuleEnvironment,
    readonly solver: Solver,
    private readonly inferExpression: Infer,
  ) {}

  get frame(): Frame {
    return this.frames.at(-1)!;
  }

  within<Result>(frame: Frame, check: () => Result): Result {
    this.frames.push(frame);
    const opened = this.scope.open();
    const result = check();
    this.scope.close(opened);
    this.frames.pop();
    if (this.frames.length === 0) this.scope.ended.clear();
    return result;
  }

  /** `hint` guides inference and sharpens its errors, but the result may not fit it. */
  infer(expression: Expression, hint?: Expectation): Expr {
    return this.inferExpression(this, expression, hint);
  }

  check(expression: Expression, expected: Expectation): Expr {
    const typed = this.inferExpression(this, expression, expected);
    this.expect(typed.type, expected, expression.span);
    return typed;
  }

  /** Reports at `span` unless a value of type `actual` fits. */
  expect(actual: Type, expected: Expectation, span: Span): boolean {
    const mismatch = unify(this.solver, actual, expected.type, { kind: "value", span });
    if (mismatch) this.error(describeMismatch(mismatch, actual, expected, span));
    return !mismatch;
  }

  /** For traits that every type has. */
  mark(type: Type, traits: number): void {
    requireTraits(type, traits, this.solver.fuel);
  }

  mention(span: Span, mention: Mention): void {
    this.environment.observer?.(span, mention);
  }

  warn(mistake: Mistake): void {
    if (this.warnings++ < MAX_DIAGNOSTICS) this.add({ severity: "warning", ...mistake });
  }

  /** Throws `TooManyErrors`: each may have cost a search through every name. */
  error(mistake: Mistake): void {
    if (this.errors++ >= MAX_DIAGNOSTICS) throw new TooManyErrors(mistake.span);
    this.add({ severity: "error", ...mistake });
  }

  private add(diagnostic: Diagnostic): void {
    const { message, label = "", note = "", help = "" } = diagnostic;
    // Each may quote much of the source.
    this.solver.fuel.spend((message.length + label.length + note.length + help.length) >> 1);
    this.diagnostics.push(diagnostic);
  }
}

/** Stands where a mistake was, so that it is reported once. */
export function placeholder(span: Span): ExprOf<"literal"> {
  return { kind: "literal", value: null, span, type: UNKNOWN };
}

// What each kind of body may do, and the mode of the model calls in it.

export function ownerOf(
  kind: EffectOwner["kind"],
  title: string,
  name: Span,
  row?: EffectRow,
): EffectOwner {
  const entries = row?.entries ?? [];
  const span = entries.length === 1 ? entries[0]!.span : (row?.span ?? name);
  return { kind, title, span, written: entries.map((entry) => spanText(entry.span)) };
}

export function modeOf(effects: EffectSet): Frame["mode"] | undefined {
  return effects.effects.find(({ name }) => name === "AI")?.mode;
}

export function defaultMode({ environment }: Context): Frame["mode"] {
  return environment.origin === "script" ? "fixed" : "callers";
}

/** The mode that the interpreter switches to while the frame's function runs. */
export function runningMode({ mode, declaresMode, mentionsModelCall }: Frame): AIMode | undefined {
  return mode !== "callers" && (declaresMode || mentionsModelCall) ? mode : undefined;
}

export function constantFrame(context: Context, title: string, span: Span): Frame {
  return {
    owner: ownerOf("constant", title, span),
    effects: PURE,
    variables: new TypeVariables(context.solver, "inferred"),
    mode: defaultMode(context),
    declaresMode: false,
    mentionsModelCall: false,
  };
}

/** A test, like an input of the REPL, may do anything that the run grants. */
export function testFrame(context: Context, span: Span): Frame {
  return {
    ...constantFrame(context, "this test", span),
    owner: ownerOf("test", "this test", span),
    effects: context.solver.freshEffects(),
  };
}
