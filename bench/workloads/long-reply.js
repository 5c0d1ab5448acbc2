import assert from "node:assert/strict";
import { replyTo } from "../support/replies.js";

export async function prepare({ client, url, size: bytes }) {
  const { connect } = await import(`../clients/${client}.js`);
  const { call } = await connect(url);
  const prompt = `bytes ${bytes}`;
  const expected = replyTo(prompt);
  await call("Hello");
  return async () => assert.ok((await call(prompt)) === expected, "the reply is not the server's");
}
