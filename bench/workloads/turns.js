import assert from "node:assert/strict";
import { replyTo } from "../support/replies.js";

const SCRIPT = `import std/ai (step, user, Message)

export func talk(turns: int) -> string ! {AI} = turn(1, turns, [])

func turn(number: int, last: int, history: [Message]) -> string ! {AI} {
  let asked = history ++ [user("Question \${number}")];
  match step("", asked, []) {
    Ok(reply) if number == last => reply.message.content,
    Ok(reply) => turn(number + 1, last, asked ++ [reply.message]),
    Err(error) => error.message,
  }
}
`;

/** Each gives a function that holds a conversation, and gives its last reply. */
const TALKERS = {
  async aifx(url) {
    const { load } = await import("../clients/aifx.js");
    const run = await load(url, SCRIPT);
    return (turns) => run("talk", turns);
  },

  async undici(url) {
    const { chat } = (await import("../clients/undici.js")).connect(url);
    return async (turns) => {
      const history = [];
      for (let number = 1; number <= turns; number++) {
        history.push({ role: "user", content: `Question ${number}` });
        history.push({ role: "assistant", content: await chat(history) });
      }
      return history.at(-1).content;
    };
  },
};

export async function prepare({ client, url, size: turns }) {
  const talk = await TALKERS[client](url);
  await talk(1);
  return async () => assert.equal(await talk(turns), replyTo(`Question ${turns}`, 2 * turns - 1));
}
