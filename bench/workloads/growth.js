// What stays behind after many runs, each with a call.
import assert from "node:assert/strict";
import { connect } from "../clients/aifx.js";
import { heldBytes } from "../support/memory.js";
import { replyTo } from "../support/replies.js";

const AT_ONCE = 20;

export async function prepare({ url, runs }) {
  const { call } = await connect(url);
  let next = 0;
  const runUntil = async (end) => {
    while (next < end) {
      const prompt = `Question ${next++}`;
      assert.equal(await call(prompt), replyTo(prompt));
    }
  };
  const heldAfter = async (end) => {
    await Promise.all(Array.from({ length: AT_ONCE }, () => runUntil(end)));
    return heldBytes();
  };

  // V8's compiled code and the pool's sockets are there after the first tenth.
  const settled = await heldAfter(runs / 10);
  return async () => ({ bytesEach: ((await heldAfter(next + runs)) - settled) / runs });
}
