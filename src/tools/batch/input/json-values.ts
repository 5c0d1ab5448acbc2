/** The values of a JSON array or of JSON Lines, one at a time. */
import { describeThrown } from "../../../support/fault.js";
import { quoted, type Json } from "../row.js";
import type { InputFile } from "./input-file.js";
import type { Reading } from "./source.js";

/** A comment, or the fence around text that was copied from a chat. */
const NOT_DATA = /^(?:\/\/|#|```)/;

/** A line that is not JSON is a bad row, as the lines below it can still be read. */
export async function* readLines(file: InputFile): AsyncGenerator<Reading> {
  const keys = new (await import("./repeated-keys.js")).RepeatedKeys();
  for await (const { line, text } of file.lines()) {
    const content = text.trim();
    if (content === "" || NOT_DATA.test(content)) continue;
    const json = content.replace(/,$/, "");
    let data: Json;
    try {
      data = JSON.parse(json) as Json;
    } catch (error) {
      yield { line, problem: `the line is not JSON: ${describeThrown(error)}` };
      continue;
    }
    keys.seeText(json);
    yield keys.judge(data, line);
  }
}

/** The items of one `array`, or a `sequence` of values that may each take several lines. */
export async function* readDocument(
  file: InputFile,
  form: "array" | "sequence",
): AsyncGenerator<Reading> {
  const { JSONParser } = await import("@streamparser/json");
  const parser = new JSONParser(
    form === "array" ? { paths: ["$.*"], keepStack: false } : { paths: ["$"], separator: "" },
  );
  const values: Reading[] = [];
  const keys = new (await import("./repeated-keys.js")).RepeatedKeys();
  parser.onToken = keys.seeToken;
  parser.onValue = ({ value }) => values.push(keys.judge(value as Json));

  let line = 1;
  for await (const piece of file.text()) {
    // A line at a time, since the parser's errors don't say where they are.
    for (const text of piece.split(/(?<=\n)/)) {
      try {
        parser.write(text);
      } catch {
        const hint = "JSON has no comments, no NaN and no comma after the last item";
        throw file.refusal(
          `this is not valid JSON, at or just before ${quoted(text.trim())}; ${hint}`,
          line,
        );
      }
      if (text.endsWith("\n")) line++;
    }
    yield* values.splice(0);
  }
  try {
    if (!parser.isEnded) parser.end();
  } catch {
    throw file.refusal("the JSON ends before it is complete; is the file cut short?", line);
  }
  yield* values;
}
