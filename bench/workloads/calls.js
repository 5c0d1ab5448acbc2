import assert from "node:assert/strict";
import { replyTo } from "../support/replies.js";

/** With `inOneRun`, a script makes all the calls of a round. */
export async function prepare({ client, url, calls, inOneRun }) {
  const { connect } = await import(`../clients/${client}.js`);
  const { call, callEach } = await connect(url);
  const prompts = Array.from({ length: calls }, (_, index) => `Question ${index}`);
  const expected = prompts.map((prompt) => replyTo(prompt));
  const oneByOne = async () => {
    const replies = [];
    for (const prompt of prompts) replies.push(await call(prompt));
    return replies;
  };
  return async () => assert.deepEqual(await (inOneRun ? callEach(prompts) : oneByOne()), expected);
}
