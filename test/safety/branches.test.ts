// `parMap` multiplies whatever an operation takes while it waits.
import type { ServerResponse } from "node:http";
import { expect, test } from "vitest";
import { Admission } from "../../src/effects/bounds.js";
import { runScript } from "../helpers/run-script.js";
import { serve } from "../helpers/server.js";
import { temporaryFolder } from "../helpers/temporary-folder.js";

const MB = 2 ** 20;

/** `operation` is carried out `count` times, and only the length of its result is kept. */
const inBranches = (atOnce: number, count: number, operation: string) => `
  import std/fs (readFileResult)
  import std/list (range, sum)
  import std/net (httpGet)
  import std/par (parMap)
  import std/result (unwrap)
  import std/string (length)
  func main(place: string) ! {FS, Net} =
    sum(parMap(${atOnce}, \\n. length(${operation}), range(0, ${count})))`;

test("files that are being read count as held", async () => {
  const fsRoot = temporaryFolder({ "a.txt": "a".repeat(2 * MB) });
  const read = (atOnce: number) =>
    runScript(inBranches(atOnce, 30, "unwrap(readFileResult(place))"), {
      args: ["a.txt"],
      fsRoot,
      limits: { memoryMb: 12 },
    });
  expect(await read(1)).toMatchObject({ value: 60 * MB });
  await expect(read(30)).rejects.toMatchObject({ code: "LimitExceeded" });
});

test("`Net` replies that are being read count as held", async () => {
  const { url, port } = await serve((_request, response) => void response.write("a".repeat(MB)));
  const options = { args: [url], allowHosts: [`127.0.0.1:${port}`], limits: { memoryMb: 8 } };
  await expect(runScript(inBranches(30, 30, "httpGet(place)"), options)).rejects.toThrow(
    "memory limit exceeded",
  );
});

test("a run has 256 `Net` requests open at most, and the rest wait", async () => {
  const open: ServerResponse[] = [];
  let seen = 0;
  let most = 0;
  const { url, port } = await serve((_request, response) => {
    most = Math.max(most, open.push(response));
    if (++seen === 300) for (const each of open) each.end("a");
    else if (open.length >= 256) setImmediate(() => open.shift()?.end("a"));
  });
  const options = { args: [url], allowHosts: [`127.0.0.1:${port}`] };
  const { value } = await runScript(inBranches(300, 300, "httpGet(place)"), options);
  expect({ value, most }).toEqual({ value: 300, most: 256 });
});

test("operations that wait start in order, and not at all once the run has stopped", async () => {
  const admission = new Admission(1);
  const controller = new AbortController();
  const started: number[] = [];
  const outcomes = await Promise.allSettled(
    [0, 1, 2, 3].map((n) =>
      admission.run(controller.signal, () => {
        if (started.push(n) === 3) controller.abort();
        return Promise.resolve();
      }),
    ),
  );
  expect(started).toEqual([0, 1, 2]);
  expect(outcomes[3]).toMatchObject({ reason: { code: "Aborted" } });
});
