import { readdirSync, readFileSync } from "node:fs";

/** Code of others that a package holds without its notice. */
const WITHIN = {
  chevrotain: () => [
    "It contains lodash-es, under this licence:",
    readFileSync("node_modules/lodash-es/LICENSE", "utf8"),
  ],
  unpdf: () => [
    "It contains PDF.js, copyright Mozilla Foundation, under this licence:",
    // The plain text of Apache 2.0.
    readFileSync("node_modules/typescript/LICENSE.txt", "utf8"),
  ],
};

/** The notices that must go with the bundled packages' code. */
export function licencesOf(inputs) {
  const folders = inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
  const notices = [...new Set(folders)].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
    const files = readdirSync(folder).filter((file) => /^(?:licen[sc]e|notice)/i.test(file));
    const texts = files.map((file) => readFileSync(`${folder}/${file}`, "utf8"));
    return [`${name} ${version} (${license})`, ...texts, ...(WITHIN[name]?.() ?? [])].join("\n\n");
  });
  return notices.join("\n\n");
}
