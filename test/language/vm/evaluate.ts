/** The plainest evaluator of generated expressions. Ints are BigInts, and so can't be rounded. */

export class ArithmeticError extends Error {}

class EarlyReturn {}

const NONE = { tag: "None", fields: [] };

function int(value) {
  const most = 2n ** 53n - 1n;
  if (value > most || value < -most) throw new ArithmeticError("integer overflow");
  return value;
}

function arithmetic(operator, a, b) {
  if (b === 0n && "/%".includes(operator)) throw new ArithmeticError("division by zero");
  const results = { "+": () => a + b, "-": () => a - b, "*": () => a * b };
  const result = results[operator]?.() ?? (operator === "/" ? a / b : a % b);
  return typeof result === "bigint" ? int(result) : result;
}

function equal(a, b) {
  if (typeof a !== "object") return a === b;
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => equal(a[key], b[key]));
}

function compare(operator, left, right) {
  // The order of UTF-8 is the order of code points.
  const [a, b] =
    typeof left === "string" ? [Buffer.from(left).compare(Buffer.from(right)), 0] : [left, right];
  return { "<": a < b, "<=": a <= b, ">": a > b, ">=": a >= b }[operator];
}

function binary(operator, a, right) {
  if (operator === "&&") return a && right();
  if (operator === "||") return a || right();
  const b = right();
  if (operator === "==" || operator === "!=") return equal(a, b) === (operator === "==");
  if (operator === "++") return a.concat(b);
  if (operator === "::") return [a, ...b];
  return /[<>]/.test(operator) ? compare(operator, a, b) : arithmetic(operator, a, b);
}

function matches(pattern, value, names) {
  const all = (patterns, values) => patterns.every((each, at) => matches(each, values[at], names));
  switch (pattern.kind) {
    case "any":
      return true;
    case "bind":
      names[pattern.name] = value;
      return true;
    case "literal":
      return pattern.value === value;
    case "tuple":
      return all(pattern.elements, value.tuple);
    case "record":
      return pattern.fields.every(([name, each]) => matches(each, value.record[name], names));
    case "variant":
      return pattern.tag === value.tag && all(pattern.fields, value.fields);
    case "list": {
      const { elements, rest = { kind: "list", elements: [] } } = pattern;
      if (elements.length === 0) return value.length === 0;
      if (value.length < elements.length) return false;
      return all(elements, value) && matches(rest, value.slice(elements.length), names);
    }
  }
}

const LIBRARY = {
  length: (text) => BigInt([...text].length),
  intToFloat: Number,
  map: (f, xs) => xs.map((x) => f(x)),
  foldl: (f, start, xs) => xs.reduce((total, x) => f(total, x), start),
};

function closure({ parameters, body }, names) {
  return (...args) => {
    const bound = Object.fromEntries(parameters.map(([name], index) => [name, args[index]]));
    try {
      return evaluate(body, { ...names, ...bound });
    } catch (error) {
      if (error instanceof EarlyReturn) return NONE;
      throw error;
    }
  };
}

export function evaluate(node, names = {}) {
  const of = (child) => evaluate(child, names);
  switch (node.kind) {
    case "literal":
      return node.value;
    case "variable":
      return names[node.name];
    case "list":
      return node.elements.map(of);
    case "tuple":
      return { tuple: node.elements.map(of) };
    case "record":
      return { record: Object.fromEntries(node.fields.map(([name, value]) => [name, of(value)])) };
    case "variant":
      return { tag: node.tag, fields: node.fields.map(of) };
    case "update":
      return { record: { ...of(node.record).record, [node.name]: of(node.value) } };
    case "field":
      return of(node.record).record[node.name];
    case "lambda":
      return closure(node, names);
    case "call":
      return of(node.callee)(...node.arguments.map(of));
    case "library":
      return LIBRARY[node.name](...node.arguments.map(of));
    case "unary":
      return node.operator === "-" ? -of(node.operand) : !of(node.operand);
    case "binary":
      return binary(node.operator, of(node.left), () => of(node.right));
    case "interpolation":
      return `<${node.parts.map((part) => show(of(part))).join("")}`;
    case "try": {
      const option = of(node.operand);
      if (option.tag === "None") throw new EarlyReturn();
      return option.fields[0];
    }
    case "let":
      return evaluate(node.body, { ...names, [node.name]: of(node.value) });
    case "if":
      return of(of(node.condition) ? node.yes : node.no);
    case "match": {
      const subject = of(node.subject);
      for (const { pattern, guard, body } of node.arms) {
        const inner = { ...names };
        if (!matches(pattern, subject, inner)) continue;
        if (!guard || evaluate(guard, inner)) return evaluate(body, inner);
      }
      throw new Error("no arm matched");
    }
    case "letrec": {
      let value = of(node.start);
      for (let round = 0; round < node.count; round++) {
        value = evaluate(node.step, { ...names, [node.name]: value });
      }
      return value;
    }
  }
}

export function show(value) {
  return typeof value === "string" ? value : nested(value);
}

function nested(value) {
  const each = (values) => values.map(nested).join(", ");
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return "<function>";
  if (typeof value === "number") return float(value);
  if (typeof value !== "object") return String(value);
  if (Array.isArray(value)) return `[${each(value)}]`;
  if (value.tuple) return `(${each(value.tuple)})`;
  if (value.tag) return value.fields.length ? `${value.tag}(${each(value.fields)})` : value.tag;
  const names = Object.keys(value.record).sort();
  return `{${names.map((name) => `${name}: ${nested(value.record[name])}`).join(", ")}}`;
}

const DECIMAL = new Intl.NumberFormat("en", { useGrouping: false, maximumSignificantDigits: 21 });

function float(value) {
  const text = DECIMAL.format(value).replace("∞", "Inf");
  return Number.isInteger(value) ? `${text}.0` : text;
}
