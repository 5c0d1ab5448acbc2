import { CODECS } from "../../../src/ai/providers/vendors.js";
import { adaptSchema } from "../../../src/ai/schema/dialects/adapt.js";
import { Validators } from "../../../src/ai/schema/validators.js";
import { meterWithoutRun, runAtOnce, Work } from "../../../src/support/work.js";
import { parseSchema } from "../setup.js";

export const newWork = () => new Work(meterWithoutRun(), () => {});

/** Runs a task that takes the accounts of a call. */
export const atOnce = (task) => runAtOnce(task(newWork()));

const validators = new Validators();

/** Compiles a schema, or its text, into what gives the problem with a JSON text. */
export async function checkerOf(schema) {
  const parsed = typeof schema === "string" ? parseSchema(schema) : schema;
  const validator = await validators.of(parsed, newWork());
  return (json) => atOnce((work) => validator.problemIn(json, work));
}

const DIALECTS = {
  openai: CODECS.openai_chat.schemaDialect,
  anthropic: CODECS.anthropic_messages.schemaDialect,
  gemini: CODECS.gemini.schemaDialect,
  any: undefined,
};
export const SCHEMA_DIALECTS = Object.keys(DIALECTS);

/** Adapts a schema. The result's `restore` and `forward` give their text at once. */
export function adapt(schema, dialect, use) {
  const adapted = atOnce((work) =>
    dialect === "any" && use === "response"
      ? adaptSchema(schema, DIALECTS.openai, "loose response", work)
      : adaptSchema(schema, DIALECTS[dialect], use, work),
  );
  if (adapted.mode !== "native") return adapted;
  const way = (name) => (text) => atOnce((work) => adapted[name](text, work));
  return { ...adapted, restore: way("restore"), forward: way("forward") };
}
