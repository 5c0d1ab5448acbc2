/** Checks source text and drives the interpreter by hand, with no runtime around it. */
import { readFileSync } from "node:fs";
import { PRELUDE } from "../../../src/language/check/module.js";
import { checkModule } from "../../../src/language/check/index.js";
import { MEGABYTE, TURN_MS } from "../../../src/support/limits.js";
import { renderDiagnostic } from "../../../src/support/diagnostic.js";
import { Source } from "../../../src/support/source.js";
import { parseModule } from "../../../src/language/syntax/index.js";
import { Executable, Machine } from "../../../src/language/vm/index.js";

const library = new Map();

function standard(id) {
  if (!library.has(id)) {
    const file = new URL(`../../../stdlib/${id.slice("std/".length)}.ai`, import.meta.url);
    library.set(id, check(readFileSync(file, "utf8"), id));
  }
  return library.get(id);
}

export function check(text, id = "script.ai") {
  const parsed = parseModule(new Source(id, text));
  const checked = checkModule(parsed.module, {
    id,
    origin: id.startsWith("std/") ? "standard" : "script",
    imports: new Map(parsed.module.imports.map((each) => [each, standard(each.path.text)])),
    prelude: PRELUDE.has(id) ? [] : [...PRELUDE.keys()].map(standard),
    effects: new Set(["IO", "Clock", "AI"]),
    findExports: () => [],
  });
  const errors = [...parsed.diagnostics, ...checked.diagnostics].filter(
    ({ severity }) => severity === "error",
  );
  if (errors.length > 0) throw new Error(errors.map((each) => renderDiagnostic(each)).join("\n"));
  return checked.module;
}

/** Turns of the usual length by a clock of the test's own. */
export function turnsBy(now) {
  let start;
  return {
    isOver() {
      start ??= now();
      if (now() - start < TURN_MS) return false;
      start = undefined;
      return true;
    },
    next: async () => {},
  };
}

/** A fiber that is about to call the script's `main()`. */
export function start(text, { memoryMb = 256, contracts = false, ...options } = {}) {
  const machine = new Machine(new Executable({ contracts }), {
    maxMemoryBytes: memoryMb * MEGABYTE,
    ...options,
  });
  return { machine, fiber: machine.start(check(text).globals.get("main"), [], [null]) };
}

export function finish(fiber, perform = () => null) {
  for (;;) {
    const outcome = fiber.run();
    if (outcome.kind === "done") return outcome.value;
    if (outcome.kind === "operation") fiber.resume(perform(outcome) ?? null);
  }
}

export function run(text, options) {
  return finish(start(text, options).fiber);
}
