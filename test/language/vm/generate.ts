/** Generates well-typed expressions from a tape of choices. A tape that has run out chooses 0. */

export const DECLARATIONS = `
import std/list (map, foldl)
import std/string (length)
type Shape = Dot | Line(int) | Box(int, string, bool, [int])
`;

/** Each type, with the types of its parts. */
export const TYPES = {
  int: {},
  float: {},
  bool: {},
  string: {},
  "[int]": { element: "int" },
  "[string]": { element: "string" },
  "(int, string)": { tuple: ["int", "string"] },
  "{a: int, b: float, c: [int], d: string}": {
    record: { d: "string", a: "int", c: "[int]", b: "float" },
  },
  Shape: { variants: { Dot: [], Line: ["int"], Box: ["int", "string", "bool", "[int]"] } },
  "Option[int]": { variants: { None: [], Some: ["int"] } },
  "(int) -> int": { parameters: ["int"], result: "int" },
  "(int, string) -> Option[int]": { parameters: ["int", "string"], result: "Option[int]" },
};

const ALL = Object.keys(TYPES);
const DATA = ALL.filter((type) => !TYPES[type].parameters);
const RECORD = ALL.find((type) => TYPES[type].record);
/** So few that they often shadow each other. */
const NAMES = ["w", "x", "y", "z"];
const LITERALS = {
  int: [1n, 0n, 2n, 3n, -1n, -7n, 10n, 5n, 94906266n, 2n ** 31n - 1n, -(2n ** 31n), 2n ** 53n - 1n],
  float: [1, 0, -2.5, 0.5, 1024],
  bool: [true, false],
  string: ["", "a", "ab", "😀", "\uFFFD", 'q"'],
};

export function generate(tape) {
  let position = 0;
  const choose = (options) => options[(tape[position++] ?? 0) % options.length];
  const some = (make) => Array.from({ length: choose([0, 1, 2, 3]) }, make);
  const literal = (type) => ({ kind: "literal", value: choose(LITERALS[type]) });
  const variable = (name) => ({ kind: "variable", name });
  const bind = (scope, names) => ({ ...scope, names: { ...scope.names, ...names } });
  const deeper = (scope) => ({ ...scope, depth: scope.depth - 1 });

  function lambda(types, result, scope) {
    const first = choose([0, 1, 2]);
    const parameters = types.map((type, index) => [NAMES[first + index], type]);
    const inner = { ...bind(scope, Object.fromEntries(parameters)), result };
    return { kind: "lambda", parameters, result, body: expression(result, inner) };
  }

  function construct(type, scope) {
    const { element, tuple, record, variants, parameters, result } = TYPES[type];
    const of = (part) => expression(part, scope);
    if (element) return { kind: "list", type, elements: some(() => of(element)) };
    if (tuple) return { kind: "tuple", elements: tuple.map(of) };
    if (parameters) return lambda(parameters, result, scope);
    if (record) {
      return { kind: "record", fields: Object.entries(record).map(([name, t]) => [name, of(t)]) };
    }
    if (!variants) return literal(type);
    const tag = choose(Object.keys(variants));
    return { kind: "variant", type, tag, fields: variants[tag].map(of) };
  }

  function pattern(type, names) {
    const { element, tuple, record, variants } = TYPES[type];
    const of = (part) => pattern(part, names);
    const name = choose([undefined, undefined, undefined, "_", ...NAMES]);
    if (name === "_" || name in names) return { kind: "any" };
    if (name) {
      names[name] = type;
      return { kind: "bind", name };
    }
    if (element) {
      const elements = some(() => of(element));
      const hasRest = elements.length > 0 && choose([true, false]);
      return { kind: "list", elements, rest: hasRest ? of(type) : undefined };
    }
    if (tuple) return { kind: "tuple", elements: tuple.map(of) };
    if (record) return { kind: "record", fields: ["d", "a"].map((f) => [f, of(record[f])]) };
    if (!variants) return type === "float" ? { kind: "any" } : literal(type);
    const tag = choose(Object.keys(variants));
    return { kind: "variant", tag, fields: variants[tag].map(of) };
  }

  function match(type, scope) {
    const subjectType = choose(DATA);
    const arms = some(() => {
      const names = {};
      const test = pattern(subjectType, names);
      const guard = choose([false, true]) ? expression("bool", bind(scope, names)) : undefined;
      return { pattern: test, guard, body: expression(type, bind(scope, names)) };
    });
    arms.push({ pattern: { kind: "any" }, body: expression(type, scope) });
    return { kind: "match", subject: expression(subjectType, scope), arms };
  }

  /** `letrec go = \n acc. if n <= 0 then acc else …`, where only the generator names `go` and `n`. */
  function recursion(type, scope) {
    const name = choose(NAMES);
    const inner = { ...bind(scope, { [name]: type }), result: undefined };
    const [step, start] = [expression(type, inner), expression(type, scope)];
    const isTail = choose([true, false]);
    return { kind: "letrec", type, name, step, start, isTail, count: choose([0, 1, 3]) };
  }

  function operations(type, scope) {
    const of = (part) => expression(part, scope);
    const binary = (operators, left, right = left) => {
      return { kind: "binary", operator: choose(operators), left: of(left), right: of(right) };
    };
    const library = (name, ...args) => ({ kind: "library", name, arguments: args });
    const call = (callee) => {
      return { kind: "call", callee: of(callee), arguments: TYPES[callee].parameters.map(of) };
    };
    const options = {
      int: [
        () => binary(["+", "-", "*", "/", "%"], "int"),
        () => binary(["+", "-"], "int"),
        () => ({ kind: "unary", operator: "-", operand: of("int") }),
        () => call("(int) -> int"),
        () => library("length", of("string")),
        () => library("foldl", lambda(["int", "int"], "int", scope), of("int"), of("[int]")),
      ],
      float: [() => binary(["+", "-", "*", "/"], "float"), () => library("intToFloat", of("int"))],
      bool: [
        () => binary(["&&", "||"], "bool"),
        () => binary(["==", "!="], choose(DATA)),
        () => binary(["<", "<=", ">", ">="], choose(["int", "float", "string"])),
        () => ({ kind: "unary", operator: "not", operand: of("bool") }),
      ],
      string: [
        () => binary(["++"], "string"),
        () => ({ kind: "interpolation", parts: some(() => of(choose(ALL))) }),
      ],
      "Option[int]": [() => call("(int, string) -> Option[int]")],
      [RECORD]: [() => ({ kind: "update", record: of(type), name: "d", value: of("string") })],
    };
    const found = options[type] ?? [];
    const { element } = TYPES[type];
    if (element) {
      found.push(
        () => binary(["++"], type),
        () => binary(["::"], element, type),
        () => library("map", lambda(["int"], element, scope), of("[int]")),
      );
    }
    for (const [name, field] of Object.entries(TYPES[RECORD].record)) {
      if (field === type) found.push(() => ({ kind: "field", record: of(RECORD), name }));
    }
    if (type === "int" && scope.result === "Option[int]") {
      found.push(...Array(4).fill(() => ({ kind: "try", operand: of("Option[int]") })));
    }
    return found;
  }

  function expression(type, outer) {
    const scope = deeper(outer);
    const visible = Object.keys(scope.names).filter((name) => scope.names[name] === type);
    const leaves = [
      () => construct(type, scope),
      ...visible.flatMap((name) => Array(3).fill(() => variable(name))),
    ];
    if (scope.depth <= 0) return choose(leaves)();
    const letIn = () => {
      const [name, bound] = [choose(NAMES), choose([type, "int", choose(ALL)])];
      const value = expression(bound, scope);
      return { kind: "let", name, value, body: expression(type, bind(scope, { [name]: bound })) };
    };
    const branch = () => {
      const [condition, yes, no] = ["bool", type, type].map((each) => expression(each, scope));
      return { kind: "if", condition, yes, no };
    };
    const control = [letIn, letIn, branch, () => match(type, scope), () => recursion(type, scope)];
    return choose([...leaves, ...control, ...operations(type, scope)])();
  }

  return expression(choose(DATA), { names: {}, depth: 6 });
}
