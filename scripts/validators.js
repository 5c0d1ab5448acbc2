// ajv's standalone code, so that no start loads ajv or compiles a schema. See `src/data/shapes.ts`.
import { Ajv } from "ajv";
import standaloneCode from "ajv/dist/standalone/index.js";

export function validatorCode(name, schema, { allErrors }) {
  const ajv = new Ajv({
    code: { source: true, esm: true },
    allErrors,
    allowUnionTypes: true,
    keywords: ["x-expected"],
    inlineRefs: false,
    messages: false,
    // Counting code points would take a part of ajv along, and we only ask whether a text is empty.
    unicode: false,
    logger: false,
  });
  const code = standaloneCode(ajv, ajv.compile(withTablesApart(schema)));
  if (code.includes("require(")) throw new Error(`${name} would need ajv at run time`);
  return code;
}

/**
 * Moves each distinct table to `definitions`, and leaves out the prose. ajv then writes a function
 * for each, once, and V8 compiles only those of the tables that the data has.
 */
function withTablesApart(root) {
  const tables = [];
  const rewrite = (schema) => {
    const copy = { ...schema, description: undefined, examples: undefined };
    for (const key of ["items", "additionalProperties"]) copy[key] &&= rewrite(copy[key]);
    if (!copy.properties) return copy;
    const members = Object.entries(copy.properties).map(([key, each]) => [key, rewrite(each)]);
    copy.properties = Object.fromEntries(members);
    if (schema === root) return copy;
    const text = JSON.stringify(copy);
    if (!tables.includes(text)) tables.push(text);
    return { $ref: `#/definitions/${tables.indexOf(text)}` };
  };
  const top = rewrite(root);
  return { ...top, definitions: { ...tables.map((text) => JSON.parse(text)) } };
}
