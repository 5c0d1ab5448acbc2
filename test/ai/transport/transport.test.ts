import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { createServer as createTcpServer, type AddressInfo } from "node:net";
import { createGzip, deflateRawSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { httpBackend } from "../../../src/ai/providers/http-backend.js";
import { proxyFor, Transport } from "../../../src/ai/transport/http.js";
import { meterWithoutRun, Work } from "../../../src/support/work.js";
import { chatReply, serve, type Responder } from "../../helpers/server.js";
import { declared, failureOf, FIXED, KEY, start } from "../setup.js";
import { delta, events, SSE, sse, streamingAt, USER } from "../providers/wire-fixtures.js";

const FIRST = events(delta({ content: "A" }));

/** Sends `text`, and then keeps the connection open. */
function hanging(text: string) {
  let closed!: Promise<unknown>;
  const responder: Responder = (_request, response) => {
    closed = once(response, "close");
    response.writeHead(200, SSE).write(text);
  };
  return { responder, closed: () => closed };
}

test("one connection serves call after call, also after a stream and after a failure", async () => {
  const ports: unknown[] = [];
  const noting =
    (answer): Responder =>
    (_request, response) => {
      ports.push(response.socket!.remotePort);
      return answer;
    };
  const whole = noting(sse(delta({ content: "A" }), "[DONE]"));
  const server = await serve(
    hanging(events({ error: "No" })).responder,
    whole,
    noting(chatReply("B")),
    whole,
  );
  const { stream, ask } = streamingAt(server);
  await failureOf(stream());
  for (const call of [stream, ask, stream, stream, stream]) await call();
  // The first call may overlap with the replacing of the socket that the failure closed.
  expect(ports.slice(1)).toEqual(Array(4).fill(ports[1]));
});

test("a server that stays open after the last event doesn't hold the call", async () => {
  const { responder, closed } = hanging(FIRST + events("[DONE]"));
  expect((await streamingAt(await serve(responder)).stream()).text).toBe("A");
  await closed();
});

test("a timeout closes the socket", async () => {
  const { responder, closed } = hanging(FIRST);
  const { stream } = streamingAt(await serve(responder), { timeoutMs: 1500 });
  expect((await failureOf(stream())).code).toBe("Timeout");
  await closed();
});

test("an abort closes the socket, and nothing more is delivered", async () => {
  const { responder, closed } = hanging(FIRST + FIRST);
  const { session } = streamingAt(await serve(responder));
  const controller = new AbortController();
  let count = 0;
  const onChunk = () => {
    count++;
    controller.abort(new Error("enough"));
  };
  const options = { ...FIXED, signal: controller.signal, onChunk };
  await expect(session.generate({ model: "", messages: [USER] }, options)).rejects.toThrow();
  await closed();
  expect(count).toBe(1);
});

test("a listener that waits stops the read, and one that throws closes the socket", async () => {
  const piece = events(delta({ content: "x".repeat(65_536) }));
  let written = 0;
  let closed!: Promise<unknown>;
  const server = await serve((_request, response) => {
    closed = once(response, "close");
    response.writeHead(200, SSE);
    const fill = () => {
      do written++;
      while (response.write(piece) && written < 900);
    };
    response.on("drain", fill);
    fill();
  });
  const listener = async () => {
    for (let seen = -1; seen !== written; await sleep(100)) seen = written;
    throw new Error("enough");
  };
  await expect(streamingAt(server).stream({}, listener)).rejects.toThrow("enough");
  await closed;
  expect(written).toBeLessThan(500);
});

test("a compressed stream is delivered as it arrives", async () => {
  const gzip = createGzip();
  const server = await serve((_request, response) => {
    gzip.pipe(response.writeHead(200, { ...SSE, "content-encoding": "gzip" }));
    gzip.write(FIRST);
    gzip.flush();
  });
  const onChunk = () => void gzip.end(events("[DONE]"));
  expect((await streamingAt(server).stream({}, onChunk)).text).toBe("A");
});

test("deflate may lack its header", async () => {
  const body = deflateRawSync(JSON.stringify(chatReply("A").json));
  const server = await serve({ headers: { "content-encoding": "deflate" }, body });
  expect((await streamingAt(server).ask()).text).toBe("A");
});

describe("proxies", () => {
  const env = {
    HTTP_PROXY: "plain:1",
    https_proxy: "http://secure:2",
    NO_PROXY: ".a.test, b.test:8443",
  };

  test.each([
    ["http://x.test", "http://plain:1"],
    ["https://x.test", "http://secure:2"],
    ["https://nota.test", "http://secure:2"],
    ["https://b.test", "http://secure:2"],
    ["https://b.test:8443", undefined],
    ["https://deep.a.test", undefined],
    ["http://localhost:1234", undefined],
    ["http://127.1.2.3", undefined],
    ["http://[::1]:8", undefined],
  ])("%s goes through %s", (url, proxy) => {
    expect(proxyFor(new URL(url), env)).toBe(proxy);
  });

  test("a bad address is named, and not shown", () => {
    expect(() => proxyFor(new URL("https://x.test"), { HTTPS_PROXY: "ftp://u:p@h" })).toThrow(
      /^the variable HTTPS_PROXY is not an http or https URL$/,
    );
  });

  test.each([
    ["https", 407, "AuthFailed"],
    ["http", 407, "AuthFailed"],
    ["https", 502, "ConnectionFailed"],
  ])("one that refuses %s with %i is %s", async (scheme, status, code) => {
    let heard = "";
    const proxy = createTcpServer((socket) =>
      socket.once("data", (data) => {
        heard = data.toString();
        socket.end(`HTTP/1.1 ${status} No\r\ncontent-length: 0\r\n\r\n`);
      }),
    );
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void proxy.close());
    const { ask } = start({
      config: { providers: [declared(`${scheme}://model.invalid`)] },
      env: {
        LOCAL_KEY: KEY,
        HTTP_PROXY: `me:secret@127.0.0.1:${(proxy.address() as AddressInfo).port}`,
      },
    });
    const error = await failureOf(ask({ model: "local/m" }));
    expect(error).toMatchObject({
      code,
      message: expect.stringContaining(`proxy answered ${status}`),
    });
    expect(heard).toContain(`Basic ${btoa("me:secret")}`);
    expect(heard.includes(KEY)).toBe(scheme === "http");
  });

  test("the runtime's variables choose one, except for loopback", async () => {
    const [proxy, local] = [await serve(chatReply("proxied")), await serve(chatReply("direct"))];
    const providers = [declared(local.url), declared("http://model.invalid", { name: "far" })];
    const { ask } = start({
      config: { providers },
      env: { LOCAL_KEY: "k", HTTP_PROXY: proxy.url },
    });
    expect((await ask({ model: "local/m" })).text).toBe("direct");
    expect((await ask({ model: "far/m" })).text).toBe("proxied");
    expect(proxy.requests.map(({ url }) => url)).toEqual(["http://model.invalid/v1/chat"]);
  });
});

describe("a token function", () => {
  async function sendWith(url: string, token: () => string, times = 1) {
    const transport = new Transport();
    const connection = httpBackend({ provider: declared(url), env: {}, transport, token }).connect({
      hostModels: [],
    });
    const work = new Work(meterWithoutRun(), () => {});
    const context = { signal: new AbortController().signal, work, warn() {}, onUsage() {} };
    try {
      for (let sent = 0; sent < times; sent++)
        await connection.send({ model: "m", messages: [USER] }, context);
    } finally {
      await transport.close();
    }
  }

  test("is asked at each attempt, needs no key, and is hidden", async () => {
    const server = await serve(chatReply("A"), { status: 401, json: { error: "token-2 expired" } });
    let count = 0;
    const error = await failureOf(sendWith(server.url, () => `token-${++count}`, 2));
    expect(server.requests.map(({ headers }) => headers.authorization)).toEqual([
      "Bearer token-1",
      "Bearer token-2",
    ]);
    expect(error.message).toContain("[hidden] expired");
  });

  test("that gives no token sends nothing", async () => {
    const server = await serve(chatReply("A"));
    expect((await failureOf(sendWith(server.url, () => "a\nb"))).code).toBe("AuthFailed");
    expect(server.requests).toEqual([]);
  });
});
