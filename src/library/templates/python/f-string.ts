/** Python's `str.format`, with values given by name. */
import type { Pausable, Work } from "../../../support/work.js";
import { numericEscape } from "../literals.js";
import { charactersOf, fail, Missing, replaceEach, unsupported } from "../values.js";
import type { Datum, Rendering } from "../values.js";
import { formatValue, repr, str } from "./formatting.js";

const FIELD = /^([\p{L}\p{N}_-]*)((?:\.[\p{L}\p{N}_]+|\[[^\]]+\])*)(?:!([^:]*))?(?::([^]*))?$/u;
const ACCESS = /\.([^.[]+)|\[([^\]]+)\]/g;
const MAX_FIELD_LENGTH = 1000;
const ESCAPE_HINT = "write `{{` and `}}` for braces that are text";

export function* renderFString(rendering: Rendering, values: Datum): Pausable {
  const { template, work } = rendering;
  const brace = /[{}]/g;
  let at = 0;
  for (let found = brace.exec(template); found; found = brace.exec(template)) {
    rendering.write(template.slice(at, found.index));
    rendering.at = found.index;
    if (template[found.index + 1] === found[0]) {
      rendering.write(found[0]);
      at = found.index + 2;
    } else {
      if (found[0] === "}") fail(`a \`}\` closes nothing; ${ESCAPE_HINT}`);
      at = fieldEnd(template, found.index);
      rendering.write(fill(template.slice(found.index + 1, at - 1), values, work));
    }
    brace.lastIndex = at;
    yield;
  }
  rendering.write(template.slice(at));
}

function fieldEnd(template: string, start: number): number {
  let depth = 0;
  for (let at = start; at < Math.min(template.length, start + MAX_FIELD_LENGTH); at++) {
    if (template[at] === "{") depth++;
    else if (template[at] === "}" && --depth === 0) return at + 1;
  }
  return fail(`a \`{\` is never closed; ${ESCAPE_HINT}`);
}

function fill(field: string, values: Datum, work: Work): string {
  work.step();
  const [, name = "", path = "", conversion, spec = ""] =
    FIELD.exec(field) ?? fail(`\`{${field}}\` is not a variable's name; ${ESCAPE_HINT}`);
  if (/^\d*$/.test(name)) unsupported(`the positional field \`{${field}}\``);
  let value = member(values, name, `the variable \`${name}\``, work);
  for (const { 0: access, 1: attribute, 2: key, index } of path.matchAll(ACCESS)) {
    const subject = `\`${name}${path.slice(0, index)}${access}\``;
    value = member(value, attribute ?? key!, subject, work);
  }
  const filledSpec = spec.replace(/\{([^{}]*)\}/g, (_, inner: string) => fill(inner, values, work));
  return formatValue(convert(value, conversion, work), filledSpec, work);
}

function member(owner: Datum, key: string, subject: string, work: Work): Datum {
  const fields = owner instanceof Map ? owner : undefined;
  const items = typeof owner === "string" ? charactersOf(owner, work) : owner;
  const value = Array.isArray(items) && /^\d+$/.test(key) ? items[Number(key)] : fields?.get(key);
  return value === undefined ? new Missing(subject, key, fields).fail() : value;
}

function convert(value: Datum, conversion: string | undefined, work: Work): Datum {
  if (conversion === undefined) return value;
  if (conversion === "s") return str(value, work);
  if (conversion === "r") return repr(value, work);
  if (conversion !== "a") unsupported(`the conversion \`!${conversion}\``);
  return replaceEach(
    repr(value, work),
    /[^\0-\x7f]/gu,
    (found) => numericEscape(found, 0xff),
    work,
  );
}
