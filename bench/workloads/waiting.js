// What each of many calls holds while it waits for the model.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { heldBytes } from "../support/memory.js";
import { HOLD, replyTo } from "../support/replies.js";

/** Fewer than the server's queue of connections takes. */
const WAVE = 250;

export async function prepare({ client, url, calls }) {
  const { connect } = await import(`../clients/${client}.js`);
  const { call } = await connect(url);
  const held = async (method) =>
    Number(await (await fetch(new URL("/held", url), { method })).text());
  await call("Hello");
  await held("GET");

  return async () => {
    const before = heldBytes();
    const checks = [];
    while (checks.length < calls) {
      for (let index = 0; index < WAVE; index++) {
        const prompt = HOLD + checks.length;
        checks.push(call(prompt).then((reply) => assert.equal(reply, replyTo(prompt))));
      }
      while ((await held("GET")) < checks.length) await sleep(5);
    }
    const bytesEach = (heldBytes() - before) / checks.length;
    await held("DELETE");
    await Promise.all(checks);
    return { bytesEach };
  };
}
