// Hostile schemas, and hostile answers to ordinary ones.
import { spawn } from "node:child_process";
import { once } from "node:events";

const PRELUDE = `
import std/ai (AIError, callJsonResult, extract)
import std/list (map, range)
import std/par (parMap)
import std/string as S

func problem[a](result: Result[a, AIError]) -> string =
  match result { Ok(_) => "accepted", Err(error) => error.message }
func numbered(count: int, before: string, after: string) -> string =
  S.join(",", map(\\n. before ++ show(n) ++ after, range(0, count)))
`;

const MEMORY = /^LimitExceeded: memory/;
const TIME = /^(LimitExceeded: time|Aborted)/;
const TOO_MUCH_WORK = /limit on the work of checking/;

/** Answers a prompt of `start|unit|count|end` with that text, on OpenAI's protocol. */
const SERVER = `
const server = require("node:http").createServer(async (request, response) => {
  const { messages } = await require("node:stream/consumers").json(request);
  const [start, unit = "", count = 0, end = ""] = messages.find(({ role }) => role === "user").content.split("|");
  const message = { content: start + unit.repeat(count) + end };
  response.end(JSON.stringify({ choices: [{ message, finish_reason: "stop" }] }));
});
server.listen(0, "127.0.0.1", () => console.log(server.address().port));
process.stdin.resume().on("end", () => process.exit());`;

async function prepare() {
  const server = spawn(process.execPath, ["-e", SERVER], { stdio: ["pipe", "pipe", "inherit"] });
  const [port] = await once(server.stdout, "data");
  const provider = {
    schema_version: 1,
    name: "local",
    endpoint: `http://127.0.0.1:${Number(port)}`,
    request_shape: "openai_chat",
    auth: { type: "none" },
  };
  return {
    runtime: { manifest: { ai_provider: [provider] } },
    run: { ai: { model: "local/any", retries: 0 } },
    close: () => server.stdin.end(),
  };
}

const literal = (text) => JSON.stringify(text).replaceAll("${", "\\${");
const quoted = (value) => literal(JSON.stringify(value));
const repeated = (start, unit, count, end) =>
  `${literal(start)} ++ S.repeat(${literal(unit)}, ${Math.floor(count)}) ++ ${literal(end)}`;

/** Each level uses the one below it twice. */
function doubling(levels, combine, bottom) {
  const level = (n) => combine({ $ref: `#/$defs/d${n}` }, { $ref: `#/$defs/d${n}` });
  const $defs = Array.from({ length: levels }, (_, n) => [`d${n + 1}`, level(n)]);
  return { $defs: { d0: bottom, ...Object.fromEntries($defs) }, $ref: `#/$defs/d${levels}` };
}

export function cases(memoryMb) {
  const bytes = memoryMb * 2 ** 20;
  const script = (ends, body, rest) => ({
    source: `${PRELUDE}\nfunc main() -> string ! {AI} = ${body}`,
    ends,
    ...rest,
  });
  const checking = (ends, reply, schema, rest) =>
    script(ends, `problem(callJsonResult(${reply}, ${schema}))`, rest);
  const answer = (start, unit, length, end) =>
    literal([start, unit, Math.floor(length / unit.length), end].join("|"));
  const extracting = (ends, type, prompt, rest) =>
    script(ends, `problem(extract[${type}](${prompt}))`, { prepare, ...rest });
  /** Each of the calls has a schema of its own. */
  const many = (ends, count, members, rest) =>
    script(
      ends,
      `match parMap(${count}, \\n. problem(callJsonResult("1", "{\\"title\\": \\"" ++ show(n) ++ "\\"," ++ ${members} ++ "}")), range(0, ${count})) { first :: _ => first, [] => "" }`,
      rest,
    );
  const NO_CALLS = { limits: { calls: 0 } };
  const multiplying = Array.from({ length: 20 }, (_, n) => ({
    anyOf: [{ properties: { [`a${n}`]: { type: "string" } } }, { required: [`b${n}`] }],
  }));

  return {
    "many long patterns": many(
      /can't be used/,
      40,
      repeated('"pattern": "', "\\\\p{L}{999}", 900, '"'),
      NO_CALLS,
    ),
    "many patterns just short enough": many(
      /^LimitExceeded: memory|call/,
      40,
      repeated('"pattern": "', "\\\\p{L}{999}", 99, '"'),
      NO_CALLS,
    ),
    "many small patterns": checking(
      /^LimitExceeded: memory|can't be used/,
      '"1"',
      `"{\\"patternProperties\\": {" ++ numbered(${bytes / 2048}, "\\"a{99}", "\\": true") ++ "}}"`,
    ),
    "exploding pattern": checking(
      /can't be used/,
      '"1"',
      quoted({ pattern: "((a{999}){999}){999}" }),
    ),
    "backtracking pattern": checking(
      /must match pattern/,
      repeated('"', "a", bytes / 32, '!"'),
      quoted({ pattern: "^(a+)+$" }),
    ),
    "wide pattern on a long text": checking(
      TOO_MUCH_WORK,
      repeated('"', "a", 20_000, '"'),
      quoted({ pattern: "\\p{L}{9999}!" }),
    ),
    "many lookaheads": checking(
      MEMORY,
      repeated('"', "a", bytes / 32, '"'),
      quoted({ pattern: "(?=a){999}" }),
    ),
    "backtracking format": checking(
      /must match format/,
      repeated('"http://', ":@a.bc/", bytes / 1024, ' "'),
      quoted({ format: "url" }),
    ),
    "doubling references": checking(
      TOO_MUCH_WORK,
      '"1"',
      quoted(doubling(60, (...allOf) => ({ allOf }), { minimum: 0 })),
    ),
    "doubling problems": checking(
      TIME,
      '"1"',
      quoted(doubling(60, (...oneOf) => ({ oneOf }), { minimum: 2 })),
      { limits: { timeoutMs: 100 } },
    ),
    "endless reference": checking(
      /nest beyond the limit|^LimitExceeded: memory/,
      '"1"',
      quoted({ allOf: [{ $ref: "#" }] }),
    ),
    "unique items": checking(
      /^accepted$/,
      `"[" ++ numbered(${bytes / 1024}, "[", "]") ++ "]"`,
      quoted({ uniqueItems: true }),
    ),
    "every item wrong in many ways": checking(
      /must contain at least 1/,
      repeated("[", "1,", bytes / 1024, "1]"),
      quoted({ contains: { anyOf: Array.from({ length: 40 }, (_, n) => ({ minimum: n + 2 })) } }),
    ),
    "huge schema": checking(/size limit/, '"1"', repeated('{"title": "', "a", 1_100_000, '"}')),
    "deep schema": checking(
      /nest/,
      '"1"',
      `${repeated("", '{"not":', 20_000, "{}")} ++ S.repeat("}", 20000)`,
    ),
    "wide schema": checking(
      /^accepted$|^LimitExceeded: memory/,
      '"1"',
      repeated('{"anyOf": [', '{"minimum":1},', bytes / 1024, "{}]}"),
    ),
    "schema of empty parts": checking(
      /size limit|^LimitExceeded: memory/,
      '"1"',
      repeated('{"anyOf": [', "{},", bytes / 100, "{}]}"),
    ),
    "many unions to multiply out": many(
      /^accepted$|^LimitExceeded: memory/,
      10,
      literal(`"allOf": ${JSON.stringify(multiplying)}`),
      { prepare },
    ),
    "a long list of types, in every branch": checking(
      /^accepted$|^LimitExceeded: memory/,
      '"1"',
      quoted({
        allOf: Array(20).fill({ type: Array(2000).fill("number") }),
        anyOf: Array(2000).fill({}),
      }),
      { prepare },
    ),
    "many properties to rewrite": checking(
      /^accepted$/,
      '"{}"',
      `"{\\"properties\\": {" ++ numbered(${bytes / 4096}, "\\"a", "\\": {\\"type\\": \\"string\\"}") ++ "}}"`,
      { prepare },
    ),
    "many empty lists": extracting(
      MEMORY,
      "[[int]]",
      answer('{"value":[', "[],", bytes / 16, "[]]}"),
    ),
    "very many empty lists": extracting(
      MEMORY,
      "[[int]]",
      answer('{"value":[', "[],", bytes / 3.2, "[]]}"),
    ),
    "many records to restore": extracting(
      /^accepted$/,
      "[{a: int = 0}]",
      answer('{"value":[', '{"a":null},', bytes / 128, '{"a":1}]}'),
    ),
    "many repairs": extracting(/^accepted$/, "[int]", answer("[", "/**/", bytes / 16, "1,]")),
    "many escapes": extracting(MEMORY, "{a: string}", answer('{"a":"', "\\n", bytes / 16, '"}')),
    "many false starts": extracting(
      /cannot be read/,
      "{a: int}",
      answer("", "[x]\n", bytes / 32, ""),
    ),
    "many values in prose": extracting(
      /must be object/,
      "{a: int}",
      answer("", "[1] ", bytes / 32, ""),
    ),
    "many false starts, and little time": extracting(
      TIME,
      "{a: int}",
      answer("", "[x]\n", bytes / 16, ""),
      { limits: { timeoutMs: 300 } },
    ),
  };
}
