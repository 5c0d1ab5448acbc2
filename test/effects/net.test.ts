import { once } from "node:events";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { allowedHostProblem, isAllowed } from "../../src/effects/net/allowed-hosts.js";
import { MAX_NET_REPLY_BYTES } from "../../src/support/limits.js";
import { serve } from "../helpers/server.js";
import { err, ok, start } from "./start.js";

function allow(...servers) {
  const run = start({ allowHosts: servers.map(({ port }) => `127.0.0.1:${port}`) });
  const request = (url, headers = [], method = "GET", body = "") =>
    run.call("net.httpRequest", method, url, headers, body);
  return { ...run, request };
}
const failure = (tag, text) => err({ tag, values: [expect.stringContaining(text)] });
const redirectTo = (location, status = 302) => ({ status, headers: { location } });

test("gives a reply of any status", async () => {
  const server = await serve({ status: 404, headers: { "X-Id": "7" }, body: "né" });
  const { call, request } = allow(server);
  expect(await call("net.httpGet", `${server.url}/a?b=c#d`)).toBe("né");
  await call("net.httpPost", server.url, '"é"');
  const headers = expect.arrayContaining([{ name: "x-id", value: "7" }]);
  expect(await request(server.url, [{ name: "__proto__", value: "1" }], "put", "x")).toEqual(
    ok({ status: 404, ok: false, body: "né", headers }),
  );
  expect(server.requests).toMatchObject([
    { method: "GET", url: "/a?b=c" },
    { method: "POST", body: '"é"', headers: { "content-type": "application/json" } },
    { method: "PUT", body: "x" },
  ]);
});

test("sends nothing to a host that is not allowed, directly or by a redirect", async () => {
  const other = await serve({ body: "reached" });
  const server = await serve(redirectTo(other.url));
  const { call, request } = allow(server);
  const flag = `--allow-host 127.0.0.1:${other.port}`;
  for (const url of [
    other.url,
    server.url,
    `http://127.0.0.1:${server.port}@127.0.0.1:${other.port}`,
  ]) {
    expect(await request(url)).toEqual(failure("DisallowedHost", flag));
    await expect(call("net.httpGet", url)).rejects.toMatchObject({ code: "CapabilityDenied" });
  }
  expect(other.requests).toEqual([]);
});

test.each([
  ["Example.test", "https://EXAMPLE.test:8443/", true],
  ["example.test:443", "https://example.test/", true],
  ["example.test:443", "http://example.test/", false],
  ["example.test:80", "http://example.test:8080/", false],
  ["example.test", "https://sub.example.test/", false],
  ["example.test", "https://example.test.other.test/", false],
  ["bücher.test", "https://xn--bcher-kva.test/", true],
  ["::1", "http://[::1]:8080/", true],
  ["[::1]:80", "http://[::1]:8080/", false],
])("with %s allowed, %s is %s", (entry, url, verdict) => {
  expect(allowedHostProblem(entry)).toBeUndefined();
  expect(isAllowed(new URL(url), [entry])).toBe(verdict);
});

test.each(["", "https://example.test", "*.example.test", "a,b", "a:99999"])(
  "%j is no host",
  (entry) => {
    expect(allowedHostProblem(entry)).toMatch(/is not a host/);
  },
);

test("keeps credentials within their origin", async () => {
  const other = await serve({ body: "done" });
  const server = await serve(redirectTo("/next", 307), redirectTo(other.url, 303));
  const headers = ["Cookie", "X-Custom-Key", "Accept"].map((name) => ({ name, value: "v" }));
  const url = server.url.replace("//", "//me:p%40ss@");
  expect(await allow(server, other).request(url, headers, "POST", "x")).toMatchObject(
    ok({ body: "done" }),
  );
  const credentials = {
    cookie: "v",
    "x-custom-key": "v",
    authorization: `Basic ${btoa("me:p@ss")}`,
  };
  expect(server.requests[1]).toMatchObject({
    method: "POST",
    url: "/next",
    body: "x",
    headers: credentials,
  });
  expect(other.requests).toMatchObject([{ method: "GET", body: "", headers: { accept: "v" } }]);
  for (const name of Object.keys(credentials))
    expect(other.requests[0].headers).not.toHaveProperty(name);
});

test("refuses other schemes, and endless redirects", async () => {
  const server = await serve(redirectTo("data:,x"), redirectTo("/again"));
  const { request } = allow(server);
  for (const url of [server.url, "data:,x", "not a URL"]) {
    expect(await request(url)).toEqual(failure("Transport", "http:// or https://"));
  }
  expect(await request(server.url)).toEqual(failure("Transport", "more than 10 times"));
});

test.each([
  ["Host", "hunter2"],
  ["Content-Length", "1"],
  ["Authorization: hunter2", ""],
  ["X-Key", "hunter2\r\nX-Other: 1"],
])("refuses the header %j, without showing its value", async (name, value) => {
  const server = await serve({});
  const result = await allow(server).request(server.url, [{ name, value }]);
  expect(result).toEqual(failure("InvalidHeader", "header"));
  expect(JSON.stringify(result)).not.toContain("hunter2");
  expect(server.requests).toEqual([]);
});

test.each([
  ["identity", (bytes) => bytes],
  ["gzip", gzipSync],
  ["deflate", deflateSync],
  ["br", brotliCompressSync],
])("limits a reply in %s by its full size", async (coding, compress) => {
  const answer = (size) => ({
    headers: { "content-encoding": coding },
    body: compress(Buffer.alloc(size, "a")),
  });
  const server = await serve(answer(MAX_NET_REPLY_BYTES), answer(MAX_NET_REPLY_BYTES + 1));
  const { call, request } = allow(server);
  expect((await call("net.httpGet", server.url)).length).toBe(MAX_NET_REPLY_BYTES);
  expect(await request(server.url)).toEqual(failure("BodyTooLarge", "16 MB"));
  expect(await request(server.url, [], "HEAD")).toMatchObject(ok({ body: "" }));
});

test("decodes a declared charset, and never guesses one", async () => {
  const body = Uint8Array.of(0x80, 0xe9);
  const server = await serve(
    { headers: { "content-type": 'text/plain; charset="windows-1252"' }, body },
    { body },
  );
  const { call, request } = allow(server);
  expect(await call("net.httpGet", server.url)).toBe("€é");
  expect(await request(server.url)).toEqual(failure("Transport", "utf-8"));
});

test("a reply cut short is a failure that doesn't show the query", async () => {
  const server = await serve(
    (_request, response) => void response.write("half", () => response.destroy()),
    { headers: { "content-encoding": "gzip" }, body: gzipSync("some text").subarray(0, -12) },
  );
  const { request } = allow(server);
  for (const result of [await request(`${server.url}?key=hunter2`), await request(server.url)]) {
    expect(result).toEqual(failure("Transport", server.url));
    expect(JSON.stringify(result)).not.toContain("hunter2");
  }
});

test("cancelling the run closes the socket", async () => {
  let closed;
  const server = await serve((_request, response) => {
    closed = once(response, "close");
    response.write("start", () => run.abort());
  });
  const run = allow(server);
  await expect(run.request(server.url)).rejects.toMatchObject({ code: "Aborted" });
  await closed;
});
