import assert from "node:assert/strict";
import { replyTo } from "../support/replies.js";

export async function prepare({ client, url, calls }) {
  const { connect } = await import(`../clients/${client}.js`);
  const { call } = await connect(url);
  return async () => {
    for (let index = 0; index < calls; index++) {
      const prompt = `Question ${index}`;
      assert.equal(await call(prompt), replyTo(prompt));
    }
  };
}
