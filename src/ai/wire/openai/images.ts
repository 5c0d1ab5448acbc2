import { asArray, asObject, asText } from "../../../data/json/read.js";
import type { Media } from "../../conversation.js";
import { AIError } from "../../errors/ai-error.js";
import type { ImageCodec, ImageRequest } from "../codec.js";
import { mediaAt, withOptions } from "../request-body.js";
import { openaiUsage } from "./usage.js";

const SIZES = new Map([
  ["1:1", "1024x1024"],
  ["3:2", "1536x1024"],
  ["2:3", "1024x1536"],
]);

/** The Images API, which stands beside either protocol's endpoint. */
export const openaiImages: ImageCodec = {
  encode(request, { warn }) {
    const { model, prompt, mimeType, providerOptions } = request;
    // DALL·E answers with a link unless told not to; later models refuse the field.
    const isDallE = model.startsWith("dall-e");
    if (isDallE && mimeType && mimeType !== "image/png") warn(`${model} makes only PNG pictures`);
    const body = {
      model,
      prompt,
      size: sizeOf(request, warn),
      response_format: isDallE ? "b64_json" : undefined,
      output_format: isDallE ? undefined : mimeType?.replace(/^image\/|\+xml$/g, ""),
    };
    return {
      body: withOptions(body, providerOptions),
      path: "/images/generations",
      replacing: /\/(chat\/completions|responses)$/,
    };
  },

  usage: openaiUsage,

  decode(json) {
    const body = asObject(json);
    if (!Array.isArray(body.data)) return undefined;
    const parts = asArray(body.data)
      .map(asObject)
      .flatMap((image): Media[] => {
        const [base64, url] = [asText(image.b64_json), asText(image.url)];
        if (base64) return [{ type: "image", base64, mimeType: imageType(body.output_format) }];
        return url ? [mediaAt("image", url)] : [];
      });
    return {
      text: "",
      toolCalls: [],
      parts,
      finishReason: "stop",
      model: asText(body.model),
    };
  },
};

export function imageType(format: unknown): string {
  return format === "svg" ? "image/svg+xml" : `image/${asText(format) ?? "png"}`;
}

/** The API takes a size in pixels, and no ratio. */
function sizeOf(
  { size, aspectRatio }: ImageRequest,
  warn: (message: string) => void,
): string | undefined {
  if (size && aspectRatio) warn("a picture's `size` is sent in place of its aspect ratio");
  if (size || !aspectRatio) return size;
  const usual = SIZES.get(aspectRatio);
  if (usual) return usual;
  const [width = 0, height = 0] = aspectRatio.split(":").map(Number);
  if (!(width > 0 && height > 0)) {
    throw new AIError(
      "ProtocolError",
      `${JSON.stringify(aspectRatio)} is not a ratio such as 16:9`,
    );
  }
  // Models that take any size want multiples of 16.
  const side = (share: number): number => Math.round((96 * share) / Math.max(width, height)) * 16;
  return `${side(width)}x${side(height)}`;
}
