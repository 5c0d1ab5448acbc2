// Source text that is as hard on the parser and the checker as it can be. `ends` is the codes of
// its diagnostics, or else how its run ends.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const list = (count, write, separator = "\n") =>
  Array.from({ length: count }, (_, n) => write(n)).join(separator);

const main = (body) => `func main() = ${body}`;
const source = (ends, write) => ({ ends, source: write });
const LIMIT = /^limit-/;
const TOO_LARGE = /^LimitExceeded: memory limit exceeded: compiling needs more/;

/** `main.ai` uses the `x` of `count` others. */
function project(ends, count, write) {
  const prepare = () => {
    const folder = mkdtempSync(join(tmpdir(), "aifx-"));
    for (let n = 0; n < count; n++) writeFileSync(join(folder, `m${n}.ai`), write(n));
    const path = join(folder, "main.ai");
    writeFileSync(
      path,
      `${list(count, (n) => `import ./m${n} as M${n}`)}\n${main(`{ let all = [${list(count, (n) => `M${n}.x`, ",")}]; 1 }`)}`,
    );
    return { compile: { path }, close: () => rmSync(folder, { recursive: true }) };
  };
  return { ends, prepare };
}

function filling(bytes) {
  return (write, separator) =>
    list(Math.floor(bytes / (write(999_999).length + 1)), write, separator);
}

/**
 * Programs without mistakes, each as `[name, ends, swelling, write]`. One that is written to fill some
 * bytes takes a little under `swelling` times as many once it is checked.
 */
const LARGE_PROGRAMS = [
  [
    "many functions",
    /^2$/,
    85,
    (fill) =>
      `${fill((n) => `func f${n}(x: int) -> int = if x > 1 then x * 2 else x + 1`)}\n${main("f1(1)")}`,
  ],
  ["long list", /elements/, 160, (_, bytes) => main(`[${"1,".repeat(bytes / 2)}]`)],
  [
    "long table",
    /^1$/,
    90,
    (fill) => main(`{ let t = [${fill((n) => `{a: ${n}, b: "b"}`, ",")}]; 1 }`),
  ],
  ["long block", /^1$/, 65, (fill) => main(`{\n${fill((n) => `let x${n} = 1`)}\nx0 }`)],
  [
    "long lambda",
    /^1$/,
    110,
    (fill) => main(`(\\y. {\n${fill((n) => `let x${n} = y * y`)}\nx0 })(1)`),
  ],
  ["long match", /^1$/, 32, (fill) => main(`match 1 {${fill((n) => `${n} => ${n},`)} _ => 0}`)],
  ["wide record", /^1$/, 50, (fill) => main(`{${fill((n) => `f${n}: 1`, ",")}}.f0`)],
  [
    "wide variant",
    /^1$/,
    50,
    (fill) => `type T = ${fill((n) => `C${n}`, "|")}\n${main("match C0 { C0 => 1, _ => 2 }")}`,
  ],
  [
    "many parameters",
    /^1$/,
    105,
    (fill) => `func f(${fill((n) => `p${n}`, ",")}) = 1\n${main("1")}`,
  ],
  ["long interpolation", /^1/, 90, (_, bytes) => main(`"${"${1}".repeat(bytes / 4)}"`)],
  [
    "chain of values",
    /^1$/,
    55,
    (fill) => `${fill((n) => `let v${n + 1} = v${n}`)}\nlet v0 = 1\n${main("v499")}`,
  ],
];

/** At a size that nearly fills a program's half of the limit, which is hardest on the host. */
function largeProgram([name, ends, swelling, write], memoryMb) {
  const bytes = (Math.min(memoryMb, 256) * 2 ** 19) / swelling;
  return [name, source(ends, () => write(filling(bytes), bytes))];
}

/** For a source that needs some size, whatever the limit, to exhaust the checker's own bound. */
function roomy(ends, write) {
  return { ends, source: write, prepare: () => ({ compile: { limits: { memoryMb: 32 } } }) };
}

/** At a memory limit of 256 MB, the large ones come near the limit on a script's size. */
export function cases(memoryMb) {
  const bytes = Math.min(memoryMb, 256) * 30_000;
  const fill = filling(bytes);
  const doubling = `func f0(x) = (x, x)\n${list(40, (n) => `func f${n + 1}(x) = f${n}(f${n}(x))`)}\n`;

  return {
    ...Object.fromEntries(LARGE_PROGRAMS.map((each) => largeProgram(each, memoryMb))),
    "too many functions": source(TOO_LARGE, () => fill((n) => `func f${n}(x: int) = x * 2 + 1`)),
    "too long a list": source(TOO_LARGE, () => main(`[${"1,".repeat(bytes / 2)}]`)),
    "long text": source(/^1$/, () => `let text = "${"x".repeat(bytes * 3)}"\n${main("1")}`),
    "many lines": source(/^ScriptError/, () => "\n".repeat(bytes * 7) + main("1 / 0")),
    "short and dense": source(/elements/, () => main(`[${"1,".repeat(2490)}]`)),
    "short and deep": source(/elements/, () =>
      main(`[${`${"[".repeat(410)}1${"]".repeat(410)},`.repeat(4)}]`),
    ),
    "many modules": project(/^1$/, memoryMb * 12, (n) => `export let x = ${n}`),
    "too many modules": project(
      TOO_LARGE,
      memoryMb * 4,
      () => `export let x = [${"1,".repeat(1000)}]`,
    ),
    "mistakes in many modules": project(/too-many-errors/, memoryMb * 3, () =>
      list(200, (n) => `let v${n} = unknown`),
    ),
    "many compiles at once": {
      ...source(/^1$/, () => `${list(20, (n) => `func f${n}(x: int) = x + 1`)}\n${main("1")}`),
      compiles: memoryMb * 10,
    },
    "many hostile compiles at once": {
      ...source(LIMIT, () => doubling + main("1")),
      compiles: memoryMb,
    },
    "chain of aliases": source(
      LIMIT,
      () => `${fill((n) => `type T${n + 1} = T${n}`)}\ntype T0 = int\nfunc main() -> T999 = 1`,
    ),
    "open brackets": source(/limit-nesting/, () => main("(".repeat(bytes))),
    "open interpolations": source(/limit-nesting/, () => main('"${'.repeat(bytes / 3))),
    "long chain": roomy(/limit-nesting/, () => main(`1${"+1".repeat(50_000)}`)),
    "exponential type": source(LIMIT, () => doubling + main("1")),
    "exponential type, padded": source(
      LIMIT,
      () => `-- ${"x".repeat(bytes)}\n${doubling}${main("1")}`,
    ),
    "wide type, often used": roomy(
      LIMIT,
      () =>
        `func f(x) = (${"[x],".repeat(bytes / 30)}x)\n${list(bytes / 30, (n) => `let v${n} = f(1)`)}\n${main("1")}`,
    ),
    "exponential coverage": source(LIMIT, () => {
      const row = (at, value) =>
        `(${list(60, (n) => (n === at || n === 59 ? value : "_"), ",")}) => 1,`;
      return `-- ${"x".repeat(bytes)}\nfunc f(x) = match x {${list(59, (n) => row(n, "true") + row(n, "false"))}}\n${main("1")}`;
    }),
    "mistakes on one line": source(/too-many-errors/, () =>
      main(`[${fill((n) => `unknown${n}`, ",")}]`),
    ),
    "mistaken types": source(/too-many-errors/, () => fill((n) => `let value${n}: int = "😀"`)),
    "misspelt among many names": source(/too-many-errors/, () =>
      fill((n) => `let value${n} = valeu${n}`),
    ),
    "many missing imports": source(/too-many-errors/, () => fill((n) => `import std/nothing${n}`)),
    "many imports": source(/^1$/, () => `${fill((n) => `import std/ai as A${n}`)}\n${main("1")}`),
    "many missing effects": source(/too-many-errors/, () =>
      fill((n) => `func f${n}() -> () = println("")`),
    ),
    "wide type in many signatures": source(
      LIMIT,
      () =>
        `type R = {${list(6000, (n) => `f${n}: [int]`, ",")}}\n${list(6000, (n) => `func f${n}(r: R) -> R = r`)}`,
    ),
    "long row of effects": source(
      /limit-type-size/,
      () => `func f() -> int ! {${list(20_000, (n) => `E${n}`, ",")}} = 1\n${main("f()")}`,
    ),
    "many conditions on many parameters": roomy(
      LIMIT,
      () =>
        `func f(${list(4000, (n) => `a${n}: int`, ",")}) -> int requires {${"true,".repeat(4000)}} { 1 }`,
    ),
    "wide tool, often used": roomy(
      LIMIT,
      () =>
        `import std/ai/tools (tool)\nfunc f(${list(4000, (n) => `a${n}: int`, ",")}) -> int = 1\n${main(`[${"tool(f),".repeat(4000)}]`)}`,
    ),
    "chain of generic names": roomy(/^LimitExceeded: type size/, () =>
      main(
        `{ let f0 = \\x. show(x); ${list(5000, (n) => `let f${n + 1} = f${n}`)}; [${"f5000(1),".repeat(5000)}] }`,
      ),
    ),
    "long field name": source(/^limit-name-length$/, () => main(`{"${"a".repeat(1001)}": 1}`)),
    "longest names": source(/^1$/, () => main(`{"${"a".repeat(1000)}": 1}.${"a".repeat(1000)}`)),
    "long names": source(
      /^limit-name-length$/,
      () => `let ${"a".repeat(bytes / 3)} = 1\n${main(`${"a".repeat(bytes / 3)}b`)}`,
    ),
  };
}
