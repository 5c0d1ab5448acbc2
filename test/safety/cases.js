// The hostile cases. Each file in `cases/` is a kind, and exports `cases(memoryMb)`, which gives them
// by name. A case has:
//
// - `source`: the script, or a function that writes it;
// - `ends`: a pattern for how it has to end;
// - optionally `args`, `limits`, and `runs`, the number of runs at once;
// - optionally `prepare()`, which is not measured. It may give more options for the `runtime` and for
//   the `run`, and a `close` that undoes it. A server has to be in a process of its own.
import { readdirSync } from "node:fs";

export const KINDS = readdirSync(new URL("cases", import.meta.url)).map((file) =>
  file.replace(/\.js$/, ""),
);

export async function casesOf(kind, memoryMb) {
  const { cases } = await import(`./cases/${kind}.js`);
  return cases(memoryMb);
}
