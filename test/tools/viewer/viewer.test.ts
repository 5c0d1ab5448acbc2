// In a real Chromium: `npm run test:browser`. With SCREENSHOT=docs/running/viewer.png, renews that picture.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { AIError } from "../../../src/index.js";
import { pageOf, supportPage } from "./recordings.js";

const folders = process.env.PATH.split(delimiter);
const candidates = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
  folders.map((folder) => join(folder, name)),
);
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? candidates.find((path) => existsSync(path)),
  args: [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ],
});
afterAll(() => browser.close());

async function open(path: string) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 }, offline: true });
  onTestFinished(() => page.close());
  const requests: string[] = [];
  page.on("request", (request) => requests.push(request.url()));
  await page.goto(pathToFileURL(path).href);
  const figure = (name: string) => page.locator(`dt:text-is("${name}") + dd`).textContent();
  return { page, requests, figure };
}

test("shows branches, tools, retries, fallbacks, tokens and cost", async () => {
  const { page, figure } = await open(await supportPage());
  const figures = await Promise.all(
    ["Calls", "Retries", "Fallbacks", "Tokens in", "Tokens out", "Cost"].map(figure),
  );
  expect(figures).toEqual(["7", "1", "1", "2,600", "280", "$0.012"]);
  expect(await page.locator(".branch").allTextContents()).toEqual([
    "branch 1",
    "branch 2",
    "branch 3",
    "after the branches",
  ]);
  expect(await page.locator(".row.tools .label").allTextContents()).toEqual([
    "findOrder",
    "findOrder",
    "findOrder",
  ]);

  // The first calls of two branches overlap on the axis, and a tool follows its call.
  const firstCalls = page.locator(".branch + .row i.call");
  const [first, second, tool] = await Promise.all(
    [firstCalls.nth(0), firstCalls.nth(1), page.locator(".row.tools i").first()].map((bar) =>
      bar.boundingBox(),
    ),
  );
  expect(second.x).toBeLessThan(first.x + first.width);
  expect(tool.x).toBeGreaterThanOrEqual(first.x + first.width - 1);

  const third = page.locator("section", { hasText: "order 1099" }).first();
  expect(await third.locator("h4").allTextContents()).toEqual([
    "user",
    "assistant",
    "tool error",
    "assistant",
  ]);
  await page.locator("a.row", { hasText: "fallback" }).click();
  expect(await page.locator(":target .tries").textContent()).toMatch(
    /main\/small.*ContextLength.*backup\/large/,
  );
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });

  await page.getByLabel("Only failures").check();
  expect(await page.locator("a.row:visible").count()).toBe(3);

  await page.setViewportSize({ width: 360, height: 720 });
  const overflows = (pane) => pane.scrollWidth > pane.clientWidth;
  for (const pane of ["html", "nav", "#details"])
    expect(await page.locator(pane).evaluate(overflows), pane).toBe(false);
});

test("a model's text is never markup", async () => {
  const hostile = `</p></pre></title><script>document.title="taken"</script><img src="x" onerror="alert(1)"> &amp; "'`;
  const source = `import std/ai (call, stepWithStream, user)
    func main(text: string) ! {AI, IO} {
      let _ = stepWithStream("", [{role: text, content: text}], [], [], \\_. ());
      let _ = stepWithStream("", [user(text)], [{name: text, description: text, parameters: ""}], [], \\_. ());
      println(text);
      call("fail")
    }`;
  const generate = ({ messages }) => {
    if (messages[0].content === "fail") throw new AIError("AuthFailed", hostile, { raw: hostile });
    const parts = [{ type: "image", mimeType: 'image/png"><script>', base64: "AAAA" }];
    return {
      text: hostile,
      model: hostile,
      parts,
      toolCalls: [{ id: "1", name: hostile, arguments: "{}" }],
    };
  };
  const path = await pageOf(
    source,
    { odd: { generate } },
    { args: [hostile], ai: { model: "odd" } },
  );
  const { page, requests, figure } = await open(path);
  expect(await page.locator("script, img").count()).toBe(0);
  expect(await page.title()).toBe("support.ai");
  expect(await page.locator(".message.assistant .text").first().textContent()).toBe(hostile);
  expect(await page.locator(".row.tools .label").textContent()).toBe(hostile);
  expect(await page.locator("header .bad").textContent()).toContain(hostile);
  expect(await figure("Cost")).toBe("unpriced");
  expect(await figure("Tokens out")).toBe("unknown");
  expect(requests).toHaveLength(1);
});

test("at 1,000 calls, shows each message once, and a row still leads to its call", async () => {
  const source = `import std/ai (runTools, user)
    import std/list (range)
    import std/par (parMap)
    func count(n: int) ! {AI} = runTools("", [user("Count \${n}")], [], \\request. "result of \${request.id}", 50)
    func main() ! {AI} { let _ = parMap(4, count, range(0, 20)) }`;
  const generate = ({ messages }) => {
    const turn = (messages.length + 1) / 2;
    return turn < 50
      ? { toolCalls: [{ id: `c${turn}`, name: "next", arguments: "{}" }] }
      : { text: "The end." };
  };
  const { page, figure } = await open(
    await pageOf(source, { counter: { generate } }, { ai: { model: "counter" } }),
  );
  expect(await figure("Calls")).toBe("1,000");
  expect(await page.locator(".message").count()).toBe(2000);
  await page.locator('[href="#call-1000"]').click();
  const last = page.locator(":target").getByText("The end.");
  expect((await last.boundingBox()).y).toBeLessThan(720);
});
