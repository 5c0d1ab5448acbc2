import { parseSchema } from "../../src/ai/index.js";
import { Validators } from "../../src/ai/json/schema.js";
import { meterWithoutRun, runAtOnce, Work } from "../../src/support/work.js";

export const newWork = () => new Work(meterWithoutRun(), () => {});

/** Runs a task that takes the accounts of a call. */
export const atOnce = (task) => runAtOnce(task(newWork()));

const validators = new Validators();

/** Compiles a schema, or its text, into what gives the problem with a JSON text. */
export async function checkerOf(schema) {
  const parsed = typeof schema === "string" ? parseSchema(schema, "the schema") : schema;
  const validator = await validators.of(parsed, newWork());
  return (json) => atOnce((work) => validator.problemIn(json, work));
}

/** An adapted schema whose `restore` gives its text at once. */
export const restoringAtOnce = (adapted) => ({
  ...adapted,
  restore: (text) => atOnce((work) => adapted.restore(text, work)),
});
