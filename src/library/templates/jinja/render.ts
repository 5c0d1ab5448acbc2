/** Jinja2 with its default settings and `StrictUndefined`. */
import { withLineFeeds } from "../../../support/text-slices.js";
import type { Pausable } from "../../../support/work.js";
import { str } from "../python/text.js";
import type { Rendering } from "../rendering.js";
import { fail, holdList, isTrue, type Fields, type Value } from "../values.js";
import { Namespace } from "./builtins.js";
import { Scope } from "./evaluate.js";
import { itemsOf } from "./operators.js";
import { parseJinja } from "./parse.js";
import type { JinjaStatement, Target } from "./tree.js";

type Kind<Name> = Extract<JinjaStatement, { kind: Name }>;

export function* renderJinja(rendering: Rendering, values: Value): Pausable {
  rendering.template = (yield* withLineFeeds(rendering.template)).replace(/\n$/, "");
  const statements = yield* parseJinja(rendering);
  const given = new Scope(
    rendering.work,
    values instanceof Map ? values : new Map<string, Value>(),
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
  const scopeFor = (item: Value): Scope => {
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

function loopFields(items: readonly Value[], index: number): Fields {
  const { length } = items;
  const fields = new Map<string, Value>()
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
  let value: Value = rendering.output.join("");
  rendering.output = output;
  rendering.at = statement.at;
  for (const filter of statement.filters) value = scope.apply(filter, value);
  if (statement.target === undefined) rendering.write(str(value, scope.work));
  else assign(statement.target, value, scope, rendering);
}

function assign(target: Target, value: Value, scope: Scope, rendering: Rendering): void {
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
