/** Writes a generated expression as source text. */

const list = (items, each) => items.map(each).join(", ");
const fields = (entries, each) => list(entries, ([name, value]) => `${name}: ${each(value)}`);
const variant = ({ tag, fields }, each) => (fields.length ? `${tag}(${list(fields, each)})` : tag);
const typed = (type, text) => `{ let typed: ${type} = ${text}; typed }`;

function literal(value) {
  if (typeof value === "string") return JSON.stringify(value);
  return typeof value === "number" ? value.toFixed(1) : String(value);
}

function pattern(node) {
  switch (node.kind) {
    case "any":
      return "_";
    case "bind":
      return node.name;
    case "literal":
      return literal(node.value);
    case "tuple":
      return `(${list(node.elements, pattern)})`;
    case "record":
      return `{${fields(node.fields, pattern)}, ...}`;
    case "variant":
      return variant(node, pattern);
    case "list":
      if (!node.rest) return `[${list(node.elements, pattern)}]`;
      return [...node.elements, node.rest].map(pattern).join(" :: ");
  }
}

function arm({ pattern: test, guard, body }) {
  return `${pattern(test)}${guard ? ` if ${print(guard)}` : ""} => ${print(body)}`;
}

function recursion({ type, name, step, start, count, isTail }) {
  const again = isTail
    ? `go(n - 1, ${print(step)})`
    : `{ let ${name} = go(n - 1, ${name}); ${print(step)} }`;
  const go = `func(n: int, ${name}: ${type}) -> (${type}) { if n <= 0 then ${name} else ${again} }`;
  return `{ letrec go = ${go}; go(${count}, ${print(start)}) }`;
}

export function print(node) {
  switch (node.kind) {
    case "literal":
      return `(${literal(node.value)})`;
    case "variable":
      return node.name;
    case "list":
      return node.elements.length ? `[${list(node.elements, print)}]` : typed(node.type, "[]");
    case "tuple":
      return `(${list(node.elements, print)})`;
    case "record":
      return `{${fields(node.fields, print)}}`;
    case "variant":
      return node.tag === "None" ? typed(node.type, "None") : variant(node, print);
    case "update":
      return `{ let base = ${print(node.record)}; {base | ${node.name}: ${print(node.value)}} }`;
    case "field":
      return `(${print(node.record)}).${node.name}`;
    case "lambda":
      return `(func(${fields(node.parameters, String)}) -> ${node.result} { ${print(node.body)} })`;
    case "call":
      return `(${print(node.callee)})(${list(node.arguments, print)})`;
    case "library":
      return `${node.name}(${list(node.arguments, print)})`;
    case "unary":
      return `(${node.operator} ${print(node.operand)})`;
    case "binary":
      return `(${print(node.left)} ${node.operator} ${print(node.right)})`;
    case "interpolation":
      return `"<${node.parts.map((part) => `\${${print(part)}}`).join("")}"`;
    case "try":
      return `(${print(node.operand)})?`;
    case "let":
      return `{ let ${node.name} = ${print(node.value)}; ${print(node.body)} }`;
    case "if":
      return `(if ${print(node.condition)} then ${print(node.yes)} else ${print(node.no)})`;
    case "match":
      return `(match (${print(node.subject)}) { ${list(node.arms, arm)} })`;
    case "letrec":
      return recursion(node);
  }
}
