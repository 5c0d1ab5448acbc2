import { expect, test } from "vitest";
import { Engine } from "../../src/runtime/engine.js";
import { entryOf } from "../../src/runtime/entry.js";
import { CompiledProgram } from "../../src/runtime/program.js";

const engine = new Engine({ env: {}, warn: () => {} });

test.each(engine.library.ids)(
  "%s checks, documents its exports and passes its tests",
  async (id) => {
    const module = engine.library.load(id)!;
    const exported = [...module.exports.values.values(), ...module.exports.types.values()];
    expect(
      exported.filter((each) => each.kind !== "constructor" && !each.doc).map(({ name }) => name),
    ).toEqual([]);

    const program = new CompiledProgram(module, engine.services);
    for (const { run } of module.tests)
      await program.run(entryOf(run), { contracts: true }, () => {});
  },
);
