import { expect } from "vitest";
import { formatSource } from "../../../src/language/format/index.js";
import { Source } from "../../../src/support/source.js";
import { rendered } from "../syntax/tree.js";

export function format(text) {
  const result = formatSource(new Source("test.ai", text));
  expect(result.ok ? "" : rendered(result.diagnostics), text.slice(0, 20_000)).toBe("");
  return result.text;
}
