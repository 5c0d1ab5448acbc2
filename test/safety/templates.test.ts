// A template is held to the memory that it keeps, not to all that its loops ever made.
import { expect, test } from "vitest";
import { createRuntime } from "../../src/index.js";

/** `s` is 40 KB and `xs` has 500 elements, so a copy of `s` for each is five times the limit. */
async function render(format: string, template: string): Promise<unknown> {
  const runtime = await createRuntime({ env: {} });
  const program = await runtime.compile({
    source: `import std/list (range)
      import std/prompt as P
      import std/result (unwrap)
      import std/string (repeat)
      func main(template: string) =
        unwrap(P.render(P.${format}, template, {xs: range(0, 500), s: repeat("a", 20000)}))`,
  });
  const running = program.run({ args: [template], limits: { memoryMb: 4 } });
  return (await running.finally(() => runtime.close())).value;
}

test.each([
  [
    "Jinja2",
    "{% for x in xs %}{% set t = s | upper %}{{ t | length }}{% endfor %}",
    "20000".repeat(500),
  ],
  ["Jinja2", "{% for x in xs if s | upper == s %}{% else %}none{% endfor %}", "none"],
  [
    "Jinja2",
    "{% set ns = namespace(n=0) %}{% for x in xs %}{% set ns.n = ns.n + (s ~ s) | length %}{% endfor %}{{ ns.n }}",
    "20000000",
  ],
  ["GoTemplate", "{{range $x := .xs}}{{len (print $.s $.s)}}{{end}}", "40000".repeat(500)],
])("%s: %s leaves only garbage", async (format, template, expected) => {
  expect(await render(format, template)).toBe(expected);
});

test.each([
  ["Jinja2", "{% for x in xs %}{{ s | upper }}{% endfor %}"],
  [
    "Jinja2",
    "{% set ns = namespace(all=[]) %}{% for x in xs %}{% set ns.all = [ns.all, s | upper] %}{% endfor %}",
  ],
  ["GoTemplate", '{{$all := ""}}{{range .xs}}{{$all = print $all $.s}}{{end}}'],
])("%s: %s keeps too much", async (format, template) => {
  await expect(render(format, template)).rejects.toThrow("memory limit exceeded");
});
