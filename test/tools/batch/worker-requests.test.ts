import { expect, test } from "vitest";
import { misfitsIn } from "../../../src/data/shapes.js";
import isRowAnswer from "../../../src/tools/restate/protocol.js?rowAnswerSchema.validator";
import validateRow from "../../../src/tools/restate/protocol.js?rowRequestSchema.validator";
import { RowService } from "../../../src/tools/restate/row-service.js";

const target = { version: 1, script: "a.ai", fingerprint: "f", entry: "main" };

test.each([
  [[], "the request is not a JSON object"],
  [{ ...target, version: 2 }, "the request has version 2, and the worker reads up to version 1"],
  [{ ...target, caps: [], ai: {} }, "a request can't set `caps` and `ai`"],
  [{ ...target, version: "1" }, "the request's `version` is missing or malformed"],
  [{ ...target, entry: undefined }, "the request's `entry` is missing or malformed"],
])("a worker refuses %j", (request, reason) => {
  expect(new RowService({ options: {} }).check(request).refused).toContain(reason);
});

test("a row may hold any data, and what is set aside for it is in amounts", () => {
  const request = { ...target, row: { number: 1, data: null }, reserved: { calls: 2 } };
  const wrong = (changes) =>
    misfitsIn({ ...request, ...changes }, validateRow).map(({ path }) => path);
  expect(wrong({})).toEqual([]);
  expect(wrong({ row: { number: 1 } })).toEqual([["row", "data"]]);
  expect(wrong({ reserved: { "a/~b": -1 } })).toEqual([["reserved", "a/~b"]]);
});

test("an answer is a refusal, or has its usage and either a value or an error", () => {
  const usage = { calls: 0, costUsd: 0, inputTokens: 0, outputTokens: 0, unpricedCalls: 0 };
  expect(isRowAnswer({ refused: "no" })).toBe(true);
  expect(isRowAnswer({ result: { value: null, usage } })).toBe(true);
  for (const result of [{ usage }, { value: 1 }, { value: 1, error: {}, usage }]) {
    expect(isRowAnswer({ result })).toBe(false);
  }
});
