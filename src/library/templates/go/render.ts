/** Go's text/template with `missingkey=error`. Records behave as maps. */
import type { Pausable } from "../../../support/work.js";
import { expected, Missing, present, type Datum, type Rendering } from "../values.js";
import { goText, holds, sortedFields } from "./functions.js";
import { parseGo, type Block, type Node, type Operand, type Pipeline } from "./parse.js";

type Jump = "break" | "continue" | undefined;

export function* renderGo(rendering: Rendering, values: Datum): Pausable {
  const nodes = yield* parseGo(rendering);
  yield* new Execution(rendering, values).run(nodes, values);
}

class Execution {
  /** Innermost last. A block drops those that it declared. */
  private readonly variables: { readonly name: string; value: Datum }[];

  constructor(
    private readonly rendering: Rendering,
    root: Datum,
  ) {
    this.variables = [{ name: "$", value: root }];
  }

  *run(nodes: readonly Node[], dot: Datum): Pausable<Jump> {
    const { rendering } = this;
    for (const node of nodes) {
      rendering.at = node.at;
      rendering.work.step();
      yield;
      if (node.kind === "text") rendering.write(node.text);
      else if (node.kind === "action") this.act(node.pipeline, dot);
      else if ("body" in node) {
        const outer = this.variables.length;
        const jump = yield* this.enter(node, dot);
        this.variables.length = outer;
        if (jump) return jump;
      } else return node.kind;
    }
    return undefined;
  }

  private act(pipeline: Pipeline, dot: Datum): void {
    const value = this.evaluate(pipeline.value, dot);
    if (pipeline.variables.length > 0) this.bind(pipeline, [value]);
    else this.rendering.write(value === null ? "<no value>" : goText(value, this.rendering.work));
  }

  private *enter({ kind, pipeline, body, otherwise }: Block, dot: Datum): Pausable<Jump> {
    const value = this.evaluate(pipeline.value, dot);
    this.bind(pipeline, [value, value]);
    if (kind !== "range") {
      if (!holds(value)) return yield* this.run(otherwise, dot);
      return yield* this.run(body, kind === "with" ? value : dot);
    }
    const outer = this.variables.length;
    let isEmpty = true;
    for (const entry of this.entriesOf(value)) {
      isEmpty = false;
      this.rendering.work.step();
      this.assign(pipeline.variables, entry.slice(-pipeline.variables.length));
      const { passingBytes } = this.rendering;
      const jump = yield* this.run(body, entry[1]);
      this.rendering.endRound(passingBytes);
      this.variables.length = outer;
      if (jump === "break") break;
      yield;
    }
    return isEmpty ? yield* this.run(otherwise, dot) : undefined;
  }

  private *entriesOf(value: Datum): Generator<[Datum, Datum]> {
    if (Array.isArray(value)) yield* value.entries();
    else if (value instanceof Map) yield* sortedFields(value, this.rendering.work);
    else if (typeof value === "number") for (let at = 0; at < value; at++) yield [at, at];
    else if (value !== null && !(value instanceof Missing)) expected("a list for `range`", value);
  }

  private bind({ variables, declares }: Pipeline, values: readonly Datum[]): void {
    if (declares) {
      this.variables.push(...variables.map((name, index) => ({ name, value: values[index]! })));
    } else if (variables.length > 0) {
      this.assign(variables, values);
      this.rendering.keep(values[0]!);
    }
  }

  private assign(names: readonly string[], values: readonly Datum[]): void {
    for (const [index, name] of names.entries()) this.variable(name).value = values[index]!;
  }

  private variable(name: string): { value: Datum } {
    this.rendering.work.scan(this.variables.length);
    const found = this.variables.findLast((each) => each.name === name);
    return found ?? new Missing(`the variable \`${name}\``).fail();
  }

  private evaluate(operand: Operand, dot: Datum): Datum {
    const { work } = this.rendering;
    work.step();
    switch (operand.kind) {
      case "literal":
        return operand.value;
      case "variable":
        return operand.name === "" ? dot : this.variable(operand.name).value;
      case "call": {
        const args = operand.args.map((each) => (): Datum => this.evaluate(each, dot));
        return operand.run(args, work);
      }
      case "fields": {
        let value = this.evaluate(operand.owner, dot);
        let path = operand.owner.kind === "variable" ? operand.owner.name : "(…)";
        for (const name of operand.names) {
          const owner = present(value);
          const fields = owner instanceof Map ? owner : undefined;
          path += `.${name}`;
          if (!fields?.has(name)) return new Missing(`\`${path}\``, name, fields).fail();
          value = fields.get(name)!;
        }
        return value;
      }
    }
  }
}
