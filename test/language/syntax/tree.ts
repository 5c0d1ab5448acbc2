import { expect } from "vitest";
import { renderDiagnostic } from "../../../src/support/diagnostic.js";
import { Source } from "../../../src/support/source.js";
import { parseModule, parseType } from "../../../src/language/syntax/index.js";

export const parse = (text) => parseModule(new Source("test.ai", text));

export const rendered = (diagnostics) =>
  diagnostics.map((each) => renderDiagnostic(each)).join("\n\n");

export function validModule(text) {
  const { module, diagnostics } = parse(text);
  expect(rendered(diagnostics)).toBe("");
  return module;
}

/** The body of the first declaration, written compactly. */
export const bodyOf = (text) => show(validModule(text).declarations[0].body);

export function typeOf(text) {
  const { type, diagnostics } = parseType(new Source("type", text));
  expect(rendered(diagnostics)).toBe("");
  return showType(type);
}

/** Every object in the tree that has a span, with the nearest such object above it. */
export function* nodesOf(value, parent = undefined) {
  if (typeof value !== "object" || value === null || "source" in value) return;
  if (value.span) yield [value, parent];
  for (const child of Object.values(value)) yield* nodesOf(child, value.span ? value : parent);
}

const all = (nodes, each = show) => nodes.map((node) => each(node)).join(", ");
const qualified = ({ qualifier, text }) => (qualifier ? `${qualifier.text}.${text}` : text);
const fields = (node) =>
  all(node.fields, (field) => `${field.name.text}: ${show(field.value ?? field.pattern)}`);
const typed = ({ pattern, type }) => show(pattern) + (type ? `: ${showType(type)}` : "");

/** An expression or a pattern, with its grouping made plain. */
export function show(node) {
  switch (node.kind) {
    case "int":
    case "bool":
    case "string":
      return JSON.stringify(node.value);
    case "float":
      return `${node.value}f`;
    case "name":
      return node.text;
    case "placeholder":
    case "wildcard":
      return "_";
    case "interpolation":
      return `str(${all(node.parts, (part) => (typeof part === "string" ? JSON.stringify(part) : show(part)))})`;
    case "tuple":
      return `tuple(${all(node.elements)})`;
    case "list":
      return `[${all(node.elements)}${node.rest ? ` | ${show(node.rest)}` : ""}]`;
    case "record":
      return `record(${fields(node)}${node.open ? ", ..." : ""})`;
    case "update":
      return `update(${show(node.record)}, ${fields(node)})`;
    case "field":
      return `${show(node.record)}.${node.name.text}`;
    case "call":
      return `${show(node.callee)}(${all(node.arguments)})`;
    case "constructor":
      return `${qualified(node.name)}<${all(node.arguments)}>`;
    case "instantiate":
      return `${show(node.target)}<${all(node.arguments, showType)}>`;
    case "unary":
      return `(${node.operator} ${show(node.operand)})`;
    case "binary":
      return `(${show(node.left)} ${node.operator} ${show(node.right)})`;
    case "try":
      return `${show(node.operand)}?`;
    case "if":
      return `if(${all([node.condition, node.then, node.else])})`;
    case "match":
      return `match(${show(node.subject)}, ${all(node.arms, showArm)})`;
    case "lambda":
      return `fn(${all(node.parameters, typed)})${showResult(node)} => <${show(node.body)}>`;
    case "block":
      return `{${node.statements.map(show).join("; ")}}`;
    case "let":
      return `${node.recursive ? "letrec" : "let"} ${typed(node)} = ${show(node.value)}`;
    case "letIn":
      return `(${all(node.bindings)} in ${show(node.body)})`;
    default:
      return node.kind;
  }
}

function showArm({ pattern, guard, body }) {
  return `${show(pattern)}${guard ? ` if ${show(guard)}` : ""} => ${show(body)}`;
}

export function showResult({ result, effects }) {
  return (result ? ` -> ${showType(result)}` : "") + (effects ? ` ${showEffects(effects)}` : "");
}

function showEffects({ entries }) {
  const entry = ({ name, options, bounds }) =>
    name.text +
    options.map(({ key, value }) => `[${key.text}=${value.text}]`).join("") +
    bounds.map(({ key, value }) => `@${key.text}=${value}`).join("");
  return `!{${all(entries, entry)}}`;
}

export function showType(type) {
  switch (type.kind) {
    case "name":
      return (
        qualified(type.name) + (type.arguments.length ? `<${all(type.arguments, showType)}>` : "")
      );
    case "list":
      return `[${showType(type.element)}]`;
    case "tuple":
      return `tuple(${all(type.elements, showType)})`;
    case "record": {
      const field = (each) =>
        `${each.name.text}: ${showType(each.type)}${each.default ? ` = ${show(each.default)}` : ""}`;
      return `{${all(type.fields, field)}${type.rest ? ` | ${type.rest.text ?? "..."}` : ""}}`;
    }
    case "function":
      return `<(${all(type.parameters, showType)})${showResult(type)}>`;
    case "effects":
      return showEffects(type.effects);
    default:
      return type.kind;
  }
}
