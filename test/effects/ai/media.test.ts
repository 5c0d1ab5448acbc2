import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import type { ProviderReply } from "../../../src/index.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";
import { compile, err, hosted, mainOf, ok } from "./run.js";

const PICTURE = { type: "image", base64: "aGk=", mimeType: "image/png" } as const;

async function attach(fields: string) {
  const { requests, options } = hosted(() => ({ text: "" }));
  const source = mainOf(`step("", [{role: "user", content: "Look", ${fields}}], [])`);
  const { run, warnings } = await compile(source, options);
  return { value: (await run()).value, parts: requests[0]?.messages[0].parts, warnings };
}

test("media goes in by URL or as bytes", async () => {
  const { parts } = await attach(`parts: [
    Image(mediaFromBytes(fromString("hi"), "image/png")),
    Video(mediaFromUrl("https://example.com/a.mp4")),
    Audio({source: "data:audio/wav;rate=8000;base64,aG\\nk="}),
    File({source: "aGk=", mime: "application/pdf", name: "a.pdf"})
  ]`);
  expect(parts).toEqual([
    PICTURE,
    { type: "video", url: "https://example.com/a.mp4" },
    { type: "audio", base64: "aGk=", mimeType: "audio/wav" },
    { type: "file", base64: "aGk=", mimeType: "application/pdf", name: "a.pdf" },
  ]);
});

test("AILANG's `media` and `images` are sent", async () => {
  const { parts, warnings } = await attach(`tool_calls: [], tool_call_id: "",
    media: [
      Image({source: "aGk=", mime: "image/png", resolution: "low"}),
      File({uri: "gs://bucket/a", mime: "text/csv", resolution: "", options: "{}"})
    ],
    images: [{source: "aGk=", mime: "image/png"}]`);
  expect(parts).toEqual([
    PICTURE,
    { type: "file", url: "gs://bucket/a", mimeType: "text/csv" },
    PICTURE,
  ]);
  expect(warnings).toEqual([expect.stringContaining("`resolution`")]);
});

test.each([
  ["{}", "needs either"],
  ['{source: "aGk="}', "without a `mime`"],
  ['{source: "cat.png", mime: "image/png"}', "neither a URL nor base64"],
  ['{source: "aGk=", uri: "https://example.com/a"}', "both"],
  ['{uri: "https://example.com/a", options: """{"pages": "1"}"""}', "whole files"],
])("Image(%s) is refused", async (media, words) => {
  expect(await attach(`parts: [Image(${media})]`)).toMatchObject({
    value: err({ message: expect.stringMatching(`^message 1 .*${words}`) }),
    parts: undefined,
  });
});

test("every part comes out and goes back unchanged, with the answers to approvals", async () => {
  const state = { provider: "local", model: "m", data: "signature" };
  const serverCall = { name: "search", arguments: "{}", server: "docs" };
  const parts: ProviderReply["parts"] = [
    { type: "reasoning", text: "Hm", state },
    { ...PICTURE, state },
    { type: "file", url: "https://example.com/a", name: "a" },
    { type: "citation", url: "https://example.com", title: "T", text: "x" },
    { type: "serverToolList", server: "docs", names: ["search"] },
    { type: "serverToolCall", id: "s", ...serverCall },
    { type: "serverToolResult", callId: "s", output: "none", isError: true },
    { type: "approvalRequest", id: "a1", ...serverCall },
    { type: "approvalRequest", id: "a2", ...serverCall },
    { type: "opaque", state },
  ];
  const { requests, options } = hosted(() => ({ parts }));
  const source = mainOf(`{
    let message = step("", [user("Hi")], [])?.message;
    let answers = match approvalRequests(message) { [a, b] => [approve(a), deny(b, "no")], _ => [] };
    step("", [user("Hi"), message] ++ answers, [])
  }`);
  expect((await (await compile(source, options)).run()).value).toMatchObject(ok({}));
  expect(requests[1].messages.slice(1).map((message) => message.parts)).toEqual([
    parts,
    [{ type: "approvalResponse", requestId: "a1", approved: true, reason: "" }],
    [{ type: "approvalResponse", requestId: "a2", approved: false, reason: "no" }],
  ]);
});

describe("making an image", () => {
  const SAVING = `export func main(path: string) -> string ! {AI, FS} = callImage("A cat", path, "")`;

  test("gives it in base64, from the model and with the options that were asked for", async () => {
    const { requests, options } = hosted(() => ({ parts: [PICTURE] }));
    const source = `export func main(options: string) -> string ! {AI} = callImageBase64("A cat", options)`;
    const { run, warnings } = await compile(source, options);
    const asked = {
      model: "local/art",
      aspect_ratio: "16:9",
      mime_type: "image/webp",
      quality: "low",
    };
    const { value } = await run({ args: [JSON.stringify(asked)] });
    expect(JSON.parse(value as string)).toEqual({ base64: "aGk=", mime_type: "image/png" });
    expect(requests[0]).toMatchObject({
      model: "art",
      image: { aspectRatio: "16:9", mimeType: "image/webp", providerOptions: { quality: "low" } },
    });
    expect(warnings).toEqual([expect.stringContaining("image/webp was asked for")]);
  });

  test.each(["../cat.png", "missing/cat.png", "keep/cat.png", ".", ""])(
    "asks for no image that could not be written to %j",
    async (path) => {
      const { requests, options } = hosted(() => ({ parts: [PICTURE] }));
      const { run } = await compile(SAVING, options);
      const fsRoot = temporaryFolder({ keep: "" });
      await expect(run({ args: [path], fsRoot })).rejects.toThrow(JSON.stringify(path));
      expect(requests).toEqual([]);
    },
  );

  test("writes it under the root folder, and needs FS", async () => {
    const folder = temporaryFolder({ "root/keep": "" });
    const fsRoot = join(folder, "root");
    const { run } = await compile(SAVING, hosted(() => ({ parts: [PICTURE] })).options);
    expect((await run({ args: ["cat.png"], fsRoot })).value).toBe("cat.png");
    expect(readFileSync(join(fsRoot, "cat.png"), "utf8")).toBe("hi");
    await expect(run({ args: ["../cat.png"], fsRoot })).rejects.toThrow("cat.png");
    expect(readdirSync(folder)).toEqual(["root"]);
    await expect(run({ args: ["b.png"], fsRoot, caps: ["AI"] })).rejects.toMatchObject({
      code: "CapabilityDenied",
    });
  });

  test.each([
    [{ text: "I can't draw" }, { code: "CapabilityNotSupported", raw: "I can't draw" }],
    [{ text: "", finishReason: "content_filter" as const }, { code: "ProtocolError" }],
    [
      { parts: [{ type: "image" as const, url: "https://example.com/a" }] },
      { message: expect.stringContaining("https://example.com/a") },
    ],
    [{ parts: [{ ...PICTURE, mimeType: 'image/"' }] }, { code: "ProtocolError" }],
  ])("fails on %o, and writes nothing", async (reply, aiError) => {
    const fsRoot = temporaryFolder({});
    const { run } = await compile(SAVING, hosted(() => reply).options);
    await expect(run({ args: ["cat.png"], fsRoot })).rejects.toMatchObject({ aiError });
    expect(readdirSync(fsRoot)).toEqual([]);
  });
});
