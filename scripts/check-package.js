// Installs aifx outside the checkout, from `npm pack` and from a git URL, and uses it as a user would.
// The git install takes the last commit. Both need the npm registry.
import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { buildSync } from "esbuild";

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

const PDF = join(root, "test/library/documents/fixtures/notes.pdf");
/** Node 20.18 can't, and so gets another file of ours. */
const WITHOUT_REQUIRE_OF_ESM = process.features.require_module
  ? "--no-experimental-require-module"
  : "";

function run(command, cwd) {
  return execSync(command, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] });
}

function tryInstalled(folder, specifier) {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), JSON.stringify({ type: "module", private: true }));
  const tools = ["typescript", "@types/node"].map((name) => `"${name}@${devDependencies[name]}"`);
  run(`npm install --prefer-offline "${specifier}" ${tools.join(" ")}`, folder);
  const installed = join(folder, "node_modules/aifx");
  assert.deepEqual(readdirSync(installed).sort(), SHIPPED);
  const before = contentsOf(installed);

  const aifx = (rest) => run(`npm exec --no -- aifx ${rest}`, folder);
  aifx("init");
  assert.match(aifx("run main.ai --record run.jsonl"), /scripted reply/);
  assert.match(aifx("test"), /2 passed, 0 failed/);
  aifx("fmt --check .");
  assert.equal(aifx("view run.jsonl"), "run.html\n");

  tryHost(folder);
  assert.deepEqual(contentsOf(installed), before, "using the package changed it");
}

/** The host asserts what it gets. It is compiled once to `import` aifx, and once to `require` it. */
function tryHost(folder) {
  const start = (host, cwd) => assert.equal(run(`node ${host} "${PDF}"`, cwd), "ok\n");
  for (const name of ["host.mts", "host.cts"]) {
    copyFileSync(join(root, "test/build/host.ts"), join(folder, name));
  }
  const options = "--strict --module node16 --target es2022 --types node";
  run(`npm exec --no -- tsc ${options} host.mts host.cts`, folder);
  for (const host of ["host.mjs", "host.cjs", `${WITHOUT_REQUIRE_OF_ESM} host.cjs`]) {
    start(host, folder);
  }

  const elsewhere = `${folder}-bundled`;
  for (const [format, host] of Object.entries({ esm: "host.mjs", cjs: "host.cjs" })) {
    const { warnings } = buildSync({
      entryPoints: [join(folder, host)],
      outfile: join(elsewhere, host),
      bundle: true,
      platform: "node",
      format,
    });
    assert.deepEqual(warnings, []);
    start(host, elsewhere);
  }
}

function contentsOf(folder) {
  const paths = readdirSync(folder, { recursive: true }).sort();
  return paths.map((path) => `${path} ${statSync(join(folder, path)).mtimeMs}`);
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
