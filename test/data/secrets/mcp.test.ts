import { expect, test } from "vitest";
import { everything, project } from "../../effects/mcp/servers.js";
import { secretOf } from "./setup.js";

test("what is secret to a journal is hidden in an MCP server's results", async () => {
  const env = {
    GITHUB_PAT: "a-long-enough-value",
    DB_PASS: "hunter22",
    DB_URL: "postgres://me:pw@db/shop",
    LONG_TOKEN: secretOf(40_000),
    REGION: "somewhere-or-other",
  };
  const { call } = await project(`${everything()}env = ${JSON.stringify(Object.keys(env))}`, env);
  expect(JSON.parse((await call(["get-env"]))[0])).toMatchObject({
    GITHUB_PAT: "[hidden]",
    DB_PASS: "[hidden]",
    DB_URL: "[hidden]",
    LONG_TOKEN: "[hidden]",
    REGION: env.REGION,
  });
});
