import { expect, test } from "vitest";
import { SEVERAL_MISTAKES, SINGLE_MISTAKES } from "./mistakes.js";
import { parse, rendered, show } from "./tree.js";

test.each(Object.entries(SINGLE_MISTAKES))(
  "%s is reported once, and hides nothing after it",
  (name, text) => {
    expect(parse(text).diagnostics).toHaveLength(1);
    // An unclosed prompt runs to the end of the file.
    if (name === "unclosed prompt") return;
    const { diagnostics, module } = parse(`${text}\nfunc later() { 1 + * }`);
    expect(diagnostics).toHaveLength(2);
    expect(module.declarations.at(-1)).toMatchObject({ kind: "function", name: { text: "later" } });
  },
);

test("the wording of each mistake", async () => {
  const pages = Object.entries(SINGLE_MISTAKES).map(
    ([name, text]) => `===== ${name}\n${text}\n-----\n${rendered(parse(text).diagnostics)}\n`,
  );
  await expect(pages.join("\n")).toMatchFileSnapshot("mistakes.snap.txt");
});

test.each(Object.entries(SEVERAL_MISTAKES))("recovery between %s", (_, [text, lines]) => {
  const found = parse(text).diagnostics.map(({ span }) => span.source.position(span.start).line);
  expect(found).toEqual(lines);
});

test("a broken body leaves its signature, and a broken head leaves its name", () => {
  const { declarations } = parse(
    "export func f(x: int) -> int = x +\nfunc g(x: ) = 1\ndef h(x):",
  ).module;
  expect(declarations).toMatchObject([
    { kind: "function", exported: true, parameters: [{}], result: {}, body: { kind: "error" } },
    { kind: "error", name: { text: "g" } },
    { kind: "error", name: { text: "h" } },
  ]);
});

test("a broken statement still binds its names, and a broken item keeps its place", () => {
  const { body } = parse("func f() {\n  let (a, b) = *\n  const c = 1\n  g(1, *, {d: *})\n}").module
    .declarations[0];
  expect(show(body)).toBe(
    "{let a = error; let b = error; error; let c = error; error; g(1, error, error)}",
  );
});

test("garbage stops at a limit, and says so", () => {
  const { diagnostics } = parse("func f() = *\n".repeat(1_000));
  expect(diagnostics).toHaveLength(51);
  expect(diagnostics.at(-1).code).toBe("too-many-errors");
});
