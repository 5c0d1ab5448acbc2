import assert from "node:assert/strict";
import { piecesFor } from "../support/replies.js";

export async function prepare({ client, url, streams, chunks }) {
  const { connect } = await import(`../clients/${client}.js`);
  const { stream } = await connect(url);
  const prompt = `chunks ${chunks}`;
  const expected = piecesFor(prompt).join("");
  return async () => {
    for (let index = 0; index < streams; index++) assert.equal(await stream(prompt), expected);
  };
}
