/**
 * What runs in the PDF thread. `servePdfs` is sent there as source text, so that it needs no file of
 * its own in a bundle: it must use nothing from outside its body but globals.
 */
import type { MessagePort } from "node:worker_threads";

/** What we use of PDF.js. Its own declarations don't resolve under Node's rules for modules. */
interface PdfJs {
  readonly OPS: { readonly constructPath: number };
  getDocument(options: object): { readonly promise: Promise<Pdf>; destroy(): Promise<void> };
}

interface Pdf {
  readonly numPages: number;
  getPage(number: number): Promise<Page>;
  getMetadata(): Promise<{ readonly info: { readonly Title?: unknown } }>;
}

interface Page {
  getTextContent(): Promise<{ readonly items: readonly TextItem[] }>;
  getOperatorList(): Promise<{ readonly fnArray: readonly number[] }>;
  cleanup(): void;
}

interface TextItem {
  readonly str: string;
  readonly hasEOL: boolean;
  readonly height: number;
  readonly transform: readonly number[];
}

export interface PdfPage {
  readonly text: string;
  /** It has no text, but shows an image or shapes. */
  readonly isPicture: boolean;
}

export type PdfReport =
  | ({ readonly kind: "page" } & PdfPage)
  | { readonly kind: "done"; readonly title: string }
  | { readonly kind: "failed"; readonly name: string; readonly message: string }
  | { readonly kind: "too-large" };

export function servePdfs(
  port: MessagePort,
  maxBufferBytes: number,
  load: () => Promise<PdfJs>,
): void {
  const report = (message: PdfReport): void => port.postMessage(message);

  // The library reads past damage, and says so only in a warning.
  const LOSS =
    /Invalid stream|Unknown command|translateFont failed|loadFont.*failed|ignoring (errors|sub-stream|textContent|XObject|ToUnicode)|Font .* is not available/;
  let warnings: string[] = [];
  console.info = console.error = (): void => {};
  console.log = console.warn = (message: unknown): void => {
    if (warnings.length < 1000) warnings.push(String(message).replace(/^Warning: /, ""));
  };

  // A thread's heap limit leaves out buffers, which is where a compression bomb goes. Without the
  // native inflater the library uses its own, whose buffers can be watched.
  Object.assign(globalThis, { DecompressionStream: undefined, fetch: undefined });
  let unchecked = 0;
  globalThis.Uint8Array = new Proxy(Uint8Array, {
    construct(target, args: [number], derived): object {
      const size = typeof args[0] === "number" ? args[0] : 0;
      if ((unchecked += size) > maxBufferBytes / 16) {
        unchecked = 0;
        if (process.memoryUsage().arrayBuffers + size > maxBufferBytes) {
          report({ kind: "too-large" });
          process.exit();
        }
      }
      const isPlain = derived === globalThis.Uint8Array;
      return isPlain ? new target(...args) : (Reflect.construct(target, args, derived) as object);
    },
  });

  async function textOf(page: Page): Promise<string> {
    const PARAGRAPH_GAP = 1.6;
    let text = "";
    let previous: { y: number; height: number } | undefined;
    for (const item of (await page.getTextContent()).items) {
      if (item.str.trim() !== "") {
        const line = { y: item.transform[5]!, height: item.height };
        const drop = previous ? Math.abs(previous.y - line.y) : 0;
        const isFar = previous && drop > PARAGRAPH_GAP * Math.min(previous.height, line.height);
        const endsLine = text.endsWith("\n") && !text.endsWith("\n\n");
        if (isFar && endsLine && !continuesSentence(text, item.str)) text += "\n";
        previous = line;
      }
      text += item.hasEOL ? `${item.str}\n` : item.str;
    }
    // A glyph that stands for no character comes as NUL, which databases and some providers refuse.
    return text.trim().normalize("NFC").replaceAll("\0", "\ufffd");
  }

  /** Widely spaced lines are as far apart as paragraphs are elsewhere. */
  function continuesSentence(before: string, line: string): boolean {
    return /^\p{Ll}/u.test(line) && !/[.!?:]\s*$/.test(before.slice(-4));
  }

  async function showsPicture(page: Page, { OPS }: PdfJs): Promise<boolean> {
    // Letters drawn as outlines take many shapes, and a border or a background few.
    const MAX_SHAPES_ON_BLANK_PAGE = 10;
    const { fnArray } = await page.getOperatorList();
    const shapes = fnArray.filter((operator) => operator === OPS.constructPath).length;
    const hasImage = warnings.some((warning) => warning.includes("Image exceeded"));
    return hasImage || shapes > MAX_SHAPES_ON_BLANK_PAGE;
  }

  async function read(data: Uint8Array, library: PdfJs): Promise<PdfReport> {
    const task = library.getDocument({
      data,
      verbosity: 1,
      // Images are noticed, by the warning about their size, but never decoded.
      maxImageSize: 1,
      isEvalSupported: false,
      disableFontFace: true,
      useSystemFonts: false,
      useWorkerFetch: false,
      useWasm: false,
      enableXfa: false,
    });
    try {
      const pdf = await task.promise;
      if (warnings.some((warning) => /invalid \/Pages tree/.test(warning))) {
        throw new Error("some of its pages are missing");
      }
      for (let number = 1; number <= pdf.numPages; number++) {
        warnings = [];
        const page = await pdf.getPage(number);
        const text = await textOf(page);
        const loss = warnings.find((warning) => LOSS.test(warning));
        if (loss) throw new Error(loss);
        report({ kind: "page", text, isPicture: !text && (await showsPicture(page, library)) });
        page.cleanup();
      }
      const { Title } = (await pdf.getMetadata()).info;
      return { kind: "done", title: typeof Title === "string" ? Title.trim() : "" };
    } finally {
      warnings = [];
      await task.destroy();
    }
  }

  // If the library can't be loaded, that ends the thread, and is not blamed on a file.
  void load().then((library) => {
    process.on("unhandledRejection", () => {});
    port.on("message", (data: Uint8Array) => {
      read(data, library).then(report, ({ name, message }: Error) =>
        report({ kind: "failed", name, message }),
      );
    });
  });
}
