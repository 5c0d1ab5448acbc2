import type { Work } from "../../../support/work.js";
import { repr, tuple } from "../python/text.js";
import {
  FIELD_BYTES,
  holdList,
  isTrue,
  Missing,
  numberOf,
  unsupported,
  type Fields,
  type Value,
} from "../values.js";
import { sameKind } from "./builtins.js";
import { callBuiltin } from "./call.js";
import { arithmetic, compare, memberOf, slice } from "./operators.js";
import type { Application, JinjaExpression } from "./tree.js";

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

  lookUp(name: string): Value {
    const value = this.variables.get(name);
    if (value !== undefined) return value;
    if (this.outer) return this.outer.lookUp(name);
    return new Missing(`the variable \`${name}\``, name, this.variables);
  }

  apply(application: Application, subject: Value): Value {
    const args = application.args.map((each) => this.evaluate(each));
    const keywords = new Map(
      application.keywords.map(([name, each]) => [name, this.evaluate(each)]),
    );
    return callBuiltin(application, subject, args, keywords, this.work);
  }

  evaluate(node: JinjaExpression): Value {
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
        return sameKind(operand, node.operator === "-" ? -numberOf(operand) : numberOf(operand));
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

  private member(node: JinjaExpression, key: Value): Value {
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
