import { readFileSync } from "node:fs";
import fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import { createRuntime } from "../../../src/index.js";
import { runScript } from "../../helpers/run-script.js";

// The outputs are those of Jinja2 3.1 (StrictUndefined), Python 3 and Go 1.19 (missingkey=error).
const reference = JSON.parse(readFileSync(new URL("reference.json", import.meta.url), "utf8"));

const RENDER = `
  import std/json (decode)
  import std/prompt (render, Format)
  func main(format: Format, template: string, values: string) = render(format, template, decode(values)?)`;

const runtime = await createRuntime();
const program = await runtime.compile({ source: RENDER });
afterAll(() => runtime.close());

async function render(tag, template, options = {}) {
  const args = [{ tag }, template, reference.values];
  return (await program.run({ args, ...options })).value;
}

test.each(reference.cases)("%s agrees with the original on %j", async (format, template, text) => {
  expect(await render(format, template)).toEqual({ tag: "Ok", values: [text] });
});

test.each([
  ["FString", "a\n{nmae}", "line 2: the variable `nmae` is missing; did you mean `name`?"],
  ["FString", "{user.age}", "`user.age` is missing"],
  ["FString", "{}", "the positional field `{}` is not supported"],
  ["FString", 'Reply as {"a": 1}', "write `{{` and `}}`"],
  ["FString", "a } b", "closes nothing"],
  ["FString", "{name:d}", "doesn't fit a string"],
  ["FString", "{name.__class__}", "`name.__class__` is missing"],
  ["Jinja2", "\n\n{{ user.address.zip }}", "line 3: `user.address.zip` is missing"],
  ["Jinja2", "{% if gone %}{% endif %}", "the variable `gone` is missing"],
  ["Jinja2", "{% if no %}\n{% elif gone %}{% endif %}", "line 2: the variable `gone`"],
  ["Jinja2", "{% for x in gone %}{% endfor %}", "`gone` is missing"],
  ["Jinja2", "{{ [gone] | join }}", "`gone` is missing"],
  ["Jinja2", "{{ people | map(attribute='q') | list }}", "the field `q` is missing"],
  ["Jinja2", "{% if no %}\n{% include 'x' %}{% endif %}", "line 2: the tag `include` is not"],
  ["Jinja2", "{% macro f() %}{% endmacro %}", "the tag `macro` is not supported"],
  ["Jinja2", "{% if no %}{{ n | uper }}{% endif %}", "`uper` is not supported; did you mean"],
  ["Jinja2", "{{ user.constructor }}", "`user.constructor` is missing"],
  ["Jinja2", "{{ tags.length }}", "`tags.length` is missing"],
  ["Jinja2", "{{ n | constructor }}", "the filter `constructor` is not supported"],
  ["Jinja2", "{{ name.toString() }}", "the method `toString` is not supported"],
  ["Jinja2", "{% set user.name = 1 %}", "is not a `namespace()`"],
  ["Jinja2", "{% set s = namespace() %}{% set s.s = s %}{{ s }}", "nests too deeply"],
  ["Jinja2", "\n{% for x in tags %}\n", "line 2: `for` has no `endfor`"],
  ["Jinja2", "{{ 1 / 0 }}", "division by zero"],
  ["Jinja2", "{{ 9 ** 99 }}", "an integer is beyond"],
  ["Jinja2", `{{ ${"(".repeat(200)}1${")".repeat(200)} }}`, "nests more than 100"],
  ["GoTemplate", "\n{{.user.Name}}", "line 2: `.user.Name` is missing; did you mean `name`?"],
  ["GoTemplate", "{{if .gone}}{{end}}", "`.gone` is missing"],
  ["GoTemplate", '{{index . "gone"}}', "the field `gone` is missing"],
  ["GoTemplate", "{{if .n}}{{$a := 1}}{{end}}{{$a}}", "the variable `$a` is missing"],
  ["GoTemplate", '{{if .no}}{{template "x"}}{{end}}', "the action `template` is not supported"],
  ["GoTemplate", "{{name}}", "a variable is written `.name`"],
  ["GoTemplate", "{{call .name}}", "the function `call` is not supported"],
  ["GoTemplate", "{{print (name)}}", "a variable is written `.name`"],
  ["GoTemplate", "{{.tags.length}}", "`.tags.length` is missing"],
  ["GoTemplate", '{{printf "%d" .name}}', "`%d` doesn't fit a string"],
  ["GoTemplate", "{{range .tags}}", "`range` has no `end`"],
  ["GoTemplate", "{{.name", "never closed"],
])("%s refuses %j", async (format, template, message) => {
  expect(await render(format, template)).toEqual({
    tag: "Err",
    values: [expect.stringContaining(message)],
  });
});

test.each(["{{upper .name}}", "{{.name | upper}}"])(
  "%j is not taken for a misspelt variable",
  async (template) => {
    const { values } = await render("GoTemplate", template);
    expect(values[0]).toMatch(/the function `upper` is not supported$/);
  },
);

test("a record keeps its floats, options and variants", async () => {
  const { value } = await runScript(`
    import std/prompt (render, Format)
    import std/result (unwrap)
    type Mood = Calm | Cross
    func main() {
      let none: Option[int] = None;
      let values = {price: 5.0, n: 5, tip: Some(2.0), none: none, mood: Calm};
      [
        render(FString, "{price} {n} {tip} {none} {mood}", values) |> unwrap,
        render(Jinja2, "{{ price }} {{ n }} {{ tip }} {{ none_ is defined }} {{ mood }}", values) |> unwrap,
        render(GoTemplate, "{{.price}} {{with .none}}x{{else with .tip}}{{.}}{{end}} {{range 2}}{{.}}{{end}}", values) |> unwrap
      ]
    }`);
  expect(value).toEqual(["5.0 5 2.0 None Calm", "5.0 5 2.0 False Calm", "5 2 01"]);
});

test("a chat template renders roles, and leaves history as it is", async () => {
  const { value } = await runScript(`
    import std/prompt (renderChat, ChatPart, Format)
    func main() {
      let values = {q: "Why?", past: [{role: "assistant", content: "{q}"}]};
      [
        renderChat(FString, [System("Be brief."), History("past"), User("{q}")], values),
        renderChat(FString, [History("gone")], values),
        renderChat(FString, [History("q")], values),
        renderChat(FString, [User("{z}")], values)
      ]
    }`);
  expect(value.map(({ values }) => values[0])).toMatchObject([
    [
      { role: "system", content: "Be brief." },
      { role: "assistant", content: "{q}" },
      { role: "user", content: "Why?" },
    ],
    "the history `gone` is missing",
    expect.stringContaining("`q` is not a list of messages"),
    "in a user template, line 1: the variable `z` is missing",
  ]);
});

describe("the run's limits hold", () => {
  const SHARED =
    "{% set n = namespace(a=[], b=[]) %}{% for i in range(60) %}" +
    "{% set n.a = [n.a, n.a] %}{% set n.b = [n.b, n.b] %}{% endfor %}{{ n.a == n.b }}";
  const SPIN = "{% set r = range(9999) %}{% for a in r %}{% for b in r %}{% endfor %}{% endfor %}";
  test.each([
    ["Jinja2", SPIN, { steps: 1e5 }, "step"],
    ["Jinja2", SHARED, {}, "step"],
    ["Jinja2", SPIN, { timeoutMs: 100 }, "time"],
    ["GoTemplate", "{{range 1000000000000}}{{end}}", { steps: 1e5 }, "step"],
    [
      "GoTemplate",
      '{{$s := "x"}}{{range 99}}{{$s = print $s $s}}{{end}}',
      { memoryMb: 8 },
      "memory",
    ],
    ["GoTemplate", '{{printf "%999999999d" 1}}', {}, "memory"],
    ["Jinja2", "{{ range(10 ** 12) }}", {}, "memory"],
    ["Jinja2", "{{ 'x' * 10 ** 12 }}", {}, "memory"],
    ["Jinja2", "{{ ('x' * 99999) | replace('x', 'y' * 99999) }}", {}, "memory"],
    ["FString", "{n:99999999999}", {}, "memory"],
  ])("%s %j", async (format, template, limits, which) => {
    await expect(render(format, template, { limits })).rejects.toMatchObject({
      code: "LimitExceeded",
      message: expect.stringContaining(`${which} limit`),
    });
  });

  test("a busy template lets the host cancel it", async () => {
    const signal = AbortSignal.timeout(300);
    await expect(
      render("GoTemplate", "{{range 1000000000000}}{{end}}", { signal }),
    ).rejects.toMatchObject({ code: "Aborted" });
  });

  test("a finished template holds no memory", async () => {
    const source = `
      import std/prompt (render, Format)
      import std/result (isOk)
      func main(left: int) -> bool =
        if left == 0 then true
        else if isOk(render(Jinja2, "{{ 'x' * n }}", {n: 100000})) then main(left - 1) else false`;
    expect((await runScript(source, { args: [100], limits: { memoryMb: 4 } })).value).toBe(true);
  });
});

test("a damaged template gives text or an error, and nothing else", async () => {
  const damage = fc.tuple(fc.constantFrom(...reference.cases), fc.nat(), fc.nat(12), fc.nat());
  await fc.assert(
    fc.asyncProperty(damage, async ([[tag, template], place, length, from]) => {
      const at = place % template.length;
      const patch = template.substr(from % template.length, from % 5);
      const damaged = template.slice(0, at) + patch + template.slice(at + length);
      const { value } = await program.run({ args: [{ tag }, damaged, reference.values] });
      if (value.tag === "Err") expect(value.values[0]).toMatch(/^line \d+: /);
    }),
    { seed: 8, numRuns: 300 },
  );
});

test.each(["Jinja2", "GoTemplate"])("a tag of %s has a longest length", async (format) => {
  const tag = (length) => `${"text ".repeat(60_000)}{{ "${"a".repeat(length)}" }}`;
  expect((await render(format, tag(249_000))).tag).toBe("Ok");
  expect((await render(format, tag(251_000))).values[0]).toContain("not closed within 250000");
});
