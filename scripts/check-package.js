// Installs aifx outside the checkout, from `npm pack` and from a git URL, and uses it as a user would.
// The git install takes the last commit. Both need the npm registry.
import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const { devDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const SHIPPED = [
  "LICENSE",
  "README.md",
  "dist",
  "docs",
  "grammar",
  "package.json",
  "stdlib",
  "templates",
];

/** Uses the types, and the libraries that are loaded only on first use. */
const HOST = `
import { AIError, createRuntime, RunError, type Provider } from "aifx";

const fixed: Provider = { generate: () => ({ text: "[1, 2]" }) };
const runtime = await createRuntime({ providers: { fixed } });
const program = await runtime.compile({
  source: \`import std/ai (extract)
           import std/bytes (fromString)
           import std/doc (parse)
           import std/list (map)
           import std/result as Result
           func main() ! {AI} = (
             extract[[int]](""),
             Result.map(\\\\found. map(\\\\each. each.content, found), parse(fromString("<p>Hi</p>"), {extension: "html"}))
           )\`,
});
const { value, usage } = await program.run({ caps: ["AI"], ai: { model: "fixed" } });
const calls: number = usage.calls;
const refusal: unknown = await program.run().catch((error: unknown) => error);
console.log(JSON.stringify([value, calls, refusal instanceof RunError && refusal.code, new AIError("Timeout", "").retryable]));
await runtime.close();

// @ts-expect-error The types must be real ones, which refuse this.
export const wrong = () => program.run({ limits: { steps: "many" } });
`;
const HOST_OUTPUT = [
  [
    { tag: "Ok", values: [[1, 2]] },
    { tag: "Ok", values: [["Hi"]] },
  ],
  1,
  "CapabilityDenied",
  true,
];

function run(command, cwd) {
  return execSync(command, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] });
}

function tryInstalled(folder, specifier) {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), JSON.stringify({ type: "module", private: true }));
  const tools = ["typescript", "@types/node"].map((name) => `"${name}@${devDependencies[name]}"`);
  run(`npm install --prefer-offline "${specifier}" ${tools.join(" ")}`, folder);
  const shipped = readdirSync(join(folder, "node_modules/aifx")).filter(
    (name) => name !== "node_modules",
  );
  assert.deepEqual(shipped.sort(), SHIPPED);

  const aifx = (rest) => run(`npm exec --no -- aifx ${rest}`, folder);
  aifx("init");
  assert.match(aifx("run main.ai --record run.jsonl"), /scripted reply/);
  assert.match(aifx("test"), /2 passed, 0 failed/);
  aifx("fmt --check .");
  assert.equal(aifx("view run.jsonl"), "run.html\n");

  writeFileSync(join(folder, "host.ts"), HOST);
  run(
    "npm exec --no -- tsc --strict --module nodenext --target es2022 --types node host.ts",
    folder,
  );
  assert.deepEqual(JSON.parse(run("node host.js", folder)), HOST_OUTPUT);
}

const scratch = mkdtempSync(join(tmpdir(), "aifx-package-"));
try {
  run(`npm pack --pack-destination "${scratch}"`, root);
  const [tarball] = readdirSync(scratch);
  tryInstalled(join(scratch, "from-pack"), join(scratch, tarball));
  console.log("installed from npm pack: ok");
  const commit = run("git rev-parse HEAD", root).trim();
  tryInstalled(join(scratch, "from-git"), `git+${pathToFileURL(root)}#${commit}`);
  console.log("installed from a git URL: ok");
} catch (error) {
  console.error(error.message, error.stdout ?? "");
  process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
