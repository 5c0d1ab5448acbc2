// A row of the report is `{ work, ours, peers?, target?, result? }`, all as text.

const digits = (number) => Number(number.toPrecision(3)).toLocaleString("en-US");

export function duration(seconds) {
  if (seconds >= 1) return `${digits(seconds)} s`;
  return seconds >= 1e-3 ? `${digits(seconds * 1e3)} ms` : `${digits(seconds * 1e6)} µs`;
}

export function size(bytes) {
  if (Math.abs(bytes) < 1024) return `${digits(bytes)} B`;
  return bytes < 2 ** 20 ? `${digits(bytes / 1024)} KB` : `${digits(bytes / 2 ** 20)} MB`;
}

export const count = (number) => number.toLocaleString("en-US");
export const times = (ratio) => `${ratio.toFixed(2)} ×`;
export const verdict = (isMet) => (isMet ? "met" : "**missed**");

/** `{ a: 1, b: 2 }` as "a 1 s, b 2 s". */
export function listed(figures, format = duration) {
  const entries = Object.entries(figures);
  return entries.map(([name, figure]) => `${name} ${format(figure)}`).join(", ");
}

/** One figure of each contender, divided by the `units` of work that it stands for. */
export function figuresOf(results, key = "seconds", units = 1) {
  const entries = Object.entries(results);
  return Object.fromEntries(entries.map(([name, figures]) => [name, figures[key] / units]));
}

/** Compares `aifx` with the other figures. A target is `{ peer, ratio, isAim? }`. */
export function comparison(work, { aifx, ...peers }, targets) {
  const goal = ({ peer, ratio, isAim }) => `${isAim ? "aim: " : ""}≤ ${ratio} × ${peer}`;
  const outcome = ({ peer, ratio, isAim }) =>
    `${isAim ? "aim " : ""}${verdict(aifx <= ratio * peers[peer])}: ${times(aifx / peers[peer])}`;
  return {
    work,
    ours: duration(aifx),
    peers: listed(peers),
    target: targets.map(goal).join("; "),
    result: targets.map(outcome).join("; "),
  };
}

export function markdownTable(rows) {
  const columns = ["work", "ours", "peers", "target", "result"];
  const lines = [
    ["Work", "aifx", "Beside it", "Target", "Result"],
    columns.map(() => "---"),
    ...rows.map((row) => columns.map((column) => row[column] ?? "")),
  ];
  return lines.map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}
