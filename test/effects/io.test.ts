import { Readable } from "node:stream";
import { expect, test, vi } from "vitest";
import { start } from "./start.js";

const byteByByte = (bytes: Buffer) => Readable.from([...bytes].map((byte) => Uint8Array.of(byte)));

test("writes at once to an output that takes text at once", () => {
  const out = [];
  const { call } = start({
    stdout: (text) => out.push(text),
    stderr: (text) => out.push(`!${text}`),
  });
  const results = [call("io.print", "a"), call("io.println", "b"), call("io.eprintln", "c")];
  expect(results).toEqual([undefined, undefined, undefined]);
  expect(out).toEqual(["a", "b\n", "!c\n"]);
});

test("waits for a slow output or input until the run is cancelled", async () => {
  const { call, abort } = start({
    stdout: () => new Promise(() => {}),
    stdin: new Readable({ read() {} }),
  });
  const waiting = Promise.allSettled([call("io.println", "a"), call("io.readLine")]);
  abort();
  expect(await waiting).toMatchObject([
    { reason: { code: "Aborted" } },
    { reason: { code: "Aborted" } },
  ]);
});

const TEXT = "é😀\r\n\nthird\nrest\r\nend";
test.each([
  ["text", () => Readable.from([TEXT])],
  ["UTF-8", () => byteByByte(Buffer.from(TEXT))],
  ["UTF-8 with a mark", () => byteByByte(Buffer.from(`\uFEFF${TEXT}`))],
  ["UTF-16", () => byteByByte(Buffer.from(`\uFEFF${TEXT}`, "utf16le"))],
])("reads lines and then the rest of %s", async (_name, stdin) => {
  const { call } = start({ stdin: stdin() });
  for (const line of ["é😀", "", "third"]) expect(await call("io.readLine")).toBe(line);
  expect(await call("io.readAll")).toBe("rest\r\nend");
  expect(call("io.readLine")).toBe("");
});

test("gives a last line that has no line end, and then empty text", async () => {
  const { call } = start({ stdin: Readable.from([Buffer.from("x")]) });
  expect([await call("io.readLine"), await call("io.readLine")]).toEqual(["x", ""]);
  expect(start().call("io.readAll")).toBe("");
});

test("takes no more input than is asked for, and lets go of it on closing", async () => {
  const events = [];
  async function* stdin() {
    try {
      for (;;) yield `line ${events.push("read")}\n`;
    } finally {
      events.push("closed");
    }
  }
  const { call, close } = start({ stdin: stdin() });
  expect(events).toEqual([]);
  expect(await call("io.readLine")).toBe("line 1");
  await close();
  await vi.waitFor(() => expect(events).toEqual(["read", "closed"]));
});

test("stops at the line whose bytes aren't text", async () => {
  const { call } = start({ stdin: Readable.from([Buffer.from("fine\ncafé\n", "latin1")]) });
  expect(await call("io.readLine")).toBe("fine");
  expect(() => call("io.readLine")).toThrow(/encoding at line 2/);
});

test("refuses endless input", async () => {
  async function* stdin() {
    for (;;) yield "x".repeat(100);
  }
  const { call } = start({ stdin: stdin(), maxMemoryBytes: 1000 });
  await expect(call("io.readAll")).rejects.toMatchObject({ code: "LimitExceeded" });
});

test("exit asks for its code, unless the system would turn it into another", () => {
  const { call } = start();
  expect(() => call("io.exit", 255)).toThrow(expect.objectContaining({ exitCode: 255 }));
  expect(() => call("io.exit", 256)).toThrow(expect.objectContaining({ code: "ScriptError" }));
});
