/** Jinja2 with its default settings and `StrictUndefined`. */
import { withLineFeeds } from "../../../support/text-slices.js";
import type { Pausable, Work } from "../../../support/work.js";
import { repr, str, tuple } from "../python/formatting.js";
import {
  fail,
  FIELD_BYTES,
  holdList,
  isTrue,
  Missing,
  plainNumber,
  unsupported,
  type Datum,
  type Fields,
  type Rendering,
} from "../values.js";
import { Namespace, sameKind } from "./builtins.js";
import { arithmetic, compare, itemsOf, memberOf, slice } from "./operators.js";
import { parseJinja } from "./parse.js";
import { callBuiltin } from "./tree.js";
import type { Application, JinjaExpression, JinjaStatement, JinjaTarget } from "./tree.js";

type Kind<Name> = Extract<JinjaStatement, { kind: Name }>;

export function* renderJinja(rendering: Rendering, values: Datum): Pausable {
  rendering.template = (yield* withLineFeeds(rendering.template)).replace(/\n$/, "");
  const statements = yield* parseJinja(rendering);
  const given = new Scope(
    rendering.work,
    values instanceof Map ? values : new Map<string, Datum>(),
  );
  yield* run(statements, given.inner(), rendering);
}

function* run(statements: readonly JinjaStatement[], scope: Scope, rendering: Rendering): Pausable {
  for (const statement of statements) {
    rendering.at = statement.at;
    scope.work.step();
    switch (statement.kind) {
      case "text":
        rendering.write(statement.text);
        break;
      case "output":
        rendering.write(str(scope.evaluate(statement.value), scope.work));
        break;
      case "set":
        assign(statement.target, scope.evaluate(statement.value), scope, rendering);
        break;
      case "if": {
        const chosen = statement.branches.find(({ at, condition }) => {
          rendering.at = at;
          return isTrue(scope.evaluate(condition));
        });
        yield* run(chosen?.body ?? statement.otherwise, scope, rendering);
        break;
      }
      case "with": {
        const inner = scope.inner();
        for (const [target, value] of statement.bindings)
          assign(target, scope.evaluate(value), inner, rendering);
        yield* run(statement.body, inner, rendering);
        break;
      }
      case "for":
        yield* loop(statement, scope, rendering);
        break;
      case "capture":
        yield* capture(statement, scope, rendering);
    }
    yield;
  }
}

function* loop(statement: Kind<"for">, scope: Scope, rendering: Rendering): Pausable {
  const { target, condition } = statement;
  const scopeFor = (item: Datum): Scope => {
    const inner = scope.inner();
    rendering.at = statement.at;
    scope.work.step();
    assign(target, item, inner, rendering);
    return inner;
  };
  let items = itemsOf(scope.evaluate(statement.items), scope.work);
  if (condition) {
    const all = items;
    holdList(all.length, scope.work);
    items = [];
    const { passingBytes } = rendering;
    for (const item of all) {
      if (isTrue(scopeFor(item).evaluate(condition))) items.push(item);
      rendering.endRound(passingBytes);
      yield;
    }
  }
  if (items.length === 0) yield* run(statement.otherwise, scope.inner(), rendering);
  const { passingBytes } = rendering;
  for (const [index, item] of items.entries()) {
    const inner = scopeFor(item);
    inner.variables.set("loop", loopFields(items, index));
    yield* run(statement.body, inner, rendering);
    rendering.endRound(passingBytes);
    yield;
  }
}

function loopFields(items: readonly Datum[], index: number): Fields {
  const { length } = items;
  const fields = new Map<string, Datum>()
    .set("index", index + 1)
    .set("index0", index)
    .set("revindex", length - index)
    .set("revindex0", length - index - 1)
    .set("first", index === 0)
    .set("last", index === length - 1)
    .set("length", length)
    .set("depth", 1)
    .set("depth0", 0);
  if (index > 0) fields.set("previtem", items[index - 1]!);
  if (index < length - 1) fields.set("nextitem", items[index + 1]!);
  return fields;
}

function* capture(statement: Kind<"capture">, scope: Scope, rendering: Rendering): Pausable {
  const { output } = rendering;
  rendering.output = [];
  yield* run(statement.body, scope.inner(), rendering);
  let value: Datum = rendering.output.join("");
  rendering.output = output;
  rendering.at = statement.at;
  for (const filter of statement.filters) value = scope.apply(filter, value);
  if (statement.target === undefined) rendering.write(str(value, scope.work));
  else assign(statement.target, value, scope, rendering);
}

function assign(target: JinjaTarget, value: Datum, scope: Scope, rendering: Rendering): void {
  if (typeof target === "string") scope.variables.set(target, value);
  else if (Array.isArray(target)) {
    const items = itemsOf(value, scope.work);
    if (items.length !== target.length) {
      fail(`can't unpack ${items.length} values into ${target.length} names`);
    }
    for (const [index, each] of target.entries()) assign(each, items[index]!, scope, rendering);
  } else {
    const namespace = scope.lookUp(target.namespace);
    if (!(namespace instanceof Namespace)) fail(`\`${target.namespace}\` is not a \`namespace()\``);
    namespace.set(target.field, value);
    rendering.keep(value);
  }
}

/** The variables of one block, and the expressions that are worked out among them. */
export class Scope {
  constructor(
    readonly work: Work,
    readonly variables: Fields,
    private readonly outer?: Scope,
  ) {}

  inner(): Scope {
    return new Scope(this.work, new Map(), this);
  }

  lookUp(name: string): Datum {
    const value = this.variables.get(name);
    if (value !== undefined) return value;
    if (this.outer) return this.outer.lookUp(name);
    return new Missing(`the variable \`${name}\``, name, this.variables);
  }

  apply(application: Application, subject: Datum): Datum {
    const args = application.args.map((each) => this.evaluate(each));
    const keywords = new Map(
      application.keywords.map(([name, each]) => [name, this.evaluate(each)]),
    );
    return callBuiltin(application, subject, args, keywords, this.work);
  }

  evaluate(node: JinjaExpression): Datum {
    const { work } = this;
    work.step();
    switch (node.kind) {
      case "literal":
        return node.value;
      case "name":
        return this.lookUp(node.name);
      case "list":
      case "tuple": {
        holdList(node.items.length, work);
        const items = node.items.map((item) => this.evaluate(item));
        return node.kind === "tuple" ? tuple(items) : items;
      }
      case "dict":
        work.hold(FIELD_BYTES * (node.entries.length + 1));
        return new Map(node.entries.map(([key, value]) => [this.key(key), this.evaluate(value)]));
      case "member":
        return this.member(node.owner, this.evaluate(node.key));
      case "slice": {
        const bounds = node.bounds.map((bound) => this.evaluate(bound));
        return slice(this.evaluate(node.owner), bounds, work);
      }
      case "apply":
        return this.apply(node, this.evaluate(node.subject));
      case "unary": {
        const operand = this.evaluate(node.operand);
        if (node.operator === "not") return !isTrue(operand);
        return sameKind(
          operand,
          node.operator === "-" ? -plainNumber(operand) : plainNumber(operand),
        );
      }
      case "binary": {
        const { operator } = node;
        const left = this.evaluate(node.left);
        if (operator !== "and" && operator !== "or") {
          return arithmetic(operator, left, this.evaluate(node.right), work);
        }
        return isTrue(left) === (operator === "or") ? left : this.evaluate(node.right);
      }
      case "compare": {
        let left = this.evaluate(node.first);
        for (const [operator, operand] of node.rest) {
          const right = this.evaluate(operand);
          if (!compare(operator, left, right, work)) return false;
          left = right;
        }
        return true;
      }
      case "conditional":
        return this.evaluate(isTrue(this.evaluate(node.condition)) ? node.then : node.otherwise);
    }
  }

  private key(node: JinjaExpression): string {
    const key = this.evaluate(node);
    return typeof key === "string" ? key : unsupported("a key that is not a string");
  }

  private member(node: JinjaExpression, key: Datum): Datum {
    const owner = this.evaluate(node);
    const value = memberOf(owner, key, this.work);
    if (value !== undefined) return value;
    const isField = typeof key === "string";
    const access = isField ? `.${key}` : `[${repr(key, this.work)}]`;
    const fields = isField && owner instanceof Map ? owner : undefined;
    return new Missing(`\`${pathOf(node)}${access}\``, isField ? key : "", fields);
  }
}

/** As much of an expression as helps to find it. */
function pathOf(node: JinjaExpression): string {
  if (node.kind === "name") return node.name;
  if (node.kind !== "member") return "(…)";
  const key = node.key.kind === "literal" ? node.key.value : undefined;
  if (typeof key === "string") return `${pathOf(node.owner)}.${key}`;
  return `${pathOf(node.owner)}[${typeof key === "number" ? key : "…"}]`;
}
