/** Keeps the worker's secret variables out of a row's answer, which Restate stores for days. */
import { isJsonObject, type Json, type JsonObject, type RowResult } from "../batch/row.js";
import { hiderOf, mark, type Secrets } from "../effects/journal/secrets.js";
import type { Finished } from "./protocol.js";

type Hider = (text: string) => string;

export function hideInAnswer(answer: Finished, secrets: Secrets): Finished {
  if (secrets.size === 0) return answer;
  const { result, stdout, stderr, warnings = [] } = answer;
  const inValue = new Set<string>();
  const hide = hiderOf(secrets);
  const hideAndNote = hiderOf(secrets, (name) => inValue.add(name));
  const hidden = hideInRowResult(result, hide, hideAndNote);
  // A local batch would have written the text itself, and it may be no credential at all.
  const replaced = [...inValue].map(
    (name) =>
      `a row's result has ${mark(name)} in place of that variable's value, which workers keep out ` +
      "of Restate; if it is no secret, give it a name that doesn't look like one",
  );
  return {
    result: hidden,
    stdout: stdout && hide(stdout),
    stderr: stderr && hide(stderr),
    warnings: [...warnings, ...replaced],
  };
}

function hideInRowResult(result: RowResult, inText: Hider, inValue: Hider): RowResult {
  if ("value" in result) return { ...result, value: hideInJson(result.value, inValue) };
  const { message, value, aiError } = result.error;
  const error = {
    ...result.error,
    message: inText(message),
    ...(value !== undefined && { value: hideInJson(value, inValue) }),
    ...(aiError && { aiError: hideInJson(aiError, inText) as JsonObject }),
  };
  return { ...result, error };
}

/** In keys too, as those of a `Map` or a `Json` are data. */
function hideInJson(data: Json, hide: Hider): Json {
  if (typeof data === "string") return hide(data);
  if (Array.isArray(data)) return data.map((each) => hideInJson(each, hide));
  if (!isJsonObject(data)) return data;
  return Object.fromEntries(
    Object.entries(data).map(([key, member]) => [hide(key), hideInJson(member, hide)]),
  );
}
