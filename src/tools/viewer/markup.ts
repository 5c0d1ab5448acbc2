/** Markup that is made only by the `markup` tag, so that any other text is escaped on its way in. */
export class Markup {
  constructor(readonly text: string) {}
}

export type Content = Markup | string | number | false | undefined | readonly Content[];

export function markup(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.reduce((all, part, index) => all + write(contents[index - 1]) + part));
}

function write(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (content === false || content === undefined) return "";
  if (typeof content === "object") return content.map(write).join("");
  // A browser would drop a NUL without a trace.
  return String(content)
    .replace(/[&<>"']/g, (each) => `&#${each.charCodeAt(0)};`)
    .replaceAll("\0", "␀");
}
