/** Reads the text of a PDF, in a child process. */
import * as library from "unpdf/pdfjs";
import { describeThrown } from "../../support/fault.js";
import { MAX_REPORT_BYTES } from "../../support/system/jobs/protocol.js";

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

/** The text of a page, or of the title, comes in pieces before the part that says what it is. */
export type PdfPart =
  | { readonly kind: "piece"; readonly text: string }
  /** A picture has no text, but shows an image or shapes. */
  | { readonly kind: "page"; readonly isPicture: boolean }
  | { readonly kind: "title" };

export interface PdfFailure {
  readonly name: string;
  readonly message: string;
}

const pdfJs = library as unknown as PdfJs;
const PIECE_LENGTH = MAX_REPORT_BYTES / 4;
const MAX_WARNINGS = 1000;
const MAX_MESSAGE_LENGTH = 1000;

// The library reads past damage, and says so only in a warning.
const LOSS =
  /Invalid stream|Unknown command|translateFont failed|loadFont.*failed|ignoring (errors|sub-stream|textContent|XObject|ToUnicode)|Font .* is not available/;
let warnings: string[] = [];
console.log = console.warn = (message: unknown): void => {
  if (warnings.length < MAX_WARNINGS) warnings.push(String(message).replace(/^Warning: /, ""));
};
// Without the native inflater the library uses its own, which warns of a damaged stream.
Object.assign(globalThis, { DecompressionStream: undefined, fetch: undefined });
// A damaged file also rejects promises that the library has stopped waiting for.
process.on("unhandledRejection", () => {});

export default async function readPdf(
  bytes: Uint8Array,
  send: (part: PdfPart) => void,
): Promise<PdfFailure | undefined> {
  const sendText = (text: string): void => {
    for (let start = 0; start < text.length; start += PIECE_LENGTH) {
      send({ kind: "piece", text: text.slice(start, start + PIECE_LENGTH) });
    }
  };
  // The library refuses a `Buffer`.
  const data = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  const task = pdfJs.getDocument({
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
      sendText(text);
      send({ kind: "page", isPicture: !text && (await showsPicture(page)) });
      page.cleanup();
    }
    const { Title } = (await pdf.getMetadata()).info;
    sendText(typeof Title === "string" ? Title.trim() : "");
    send({ kind: "title" });
    return undefined;
  } catch (error) {
    const message = describeThrown(error).slice(0, MAX_MESSAGE_LENGTH);
    return { name: (error as Error).name, message };
  } finally {
    await task.destroy();
    warnings = [];
  }
}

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

async function showsPicture(page: Page): Promise<boolean> {
  // Letters drawn as outlines take many shapes, and a border or a background few.
  const MAX_SHAPES_ON_BLANK_PAGE = 10;
  const { fnArray } = await page.getOperatorList();
  const shapes = fnArray.filter((operator) => operator === pdfJs.OPS.constructPath).length;
  const hasImage = warnings.some((warning) => warning.includes("Image exceeded"));
  return hasImage || shapes > MAX_SHAPES_ON_BLANK_PAGE;
}
