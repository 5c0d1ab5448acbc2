import { randomUUID } from "node:crypto";
import { holdsLongInteger, LongInteger } from "./long-integers.js";

/** How a `LongInteger` begins if `JSON.stringify` is left to write it. */
const WRITTEN_PLAINLY = '{"digits":"';

/** Like `JSON.stringify`, for a value that may hold what `parseJson` read. */
export function writeJson(
  value: unknown,
  replace?: (key: string, member: unknown) => unknown,
): string {
  // A replacer makes writing several times slower, and few values need one.
  const plain = replace ? undefined : JSON.stringify(value ?? null);
  if (plain !== undefined && !plain.includes(WRITTEN_PLAINLY)) return plain;

  const mark = randomUUID();
  const marked = JSON.stringify(value ?? null, (key, given: unknown) => {
    const member = replace ? replace(key, given) : given;
    return member instanceof LongInteger ? mark + member.digits : member;
  });
  const [start, ...rest] = marked.split(`"${mark}`);
  return start + rest.map((piece) => piece.replace('"', "")).join("");
}

/** For code that knows no `LongInteger`. A value that holds none is given back as it is. */
export function withPlainNumbers<Value>(value: Value): Value {
  return holdsLongInteger(value) ? (JSON.parse(writeJson(value)) as Value) : value;
}
