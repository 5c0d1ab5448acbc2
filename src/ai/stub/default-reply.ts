import { asArray, asCount, asObject, asText, type JsonObject } from "../../data/json/read.js";
import type { Request } from "../request.js";
import type { ScriptedReply } from "./script.js";

const TEXT = "This is a scripted reply from the stub provider; no model was called.";
const GREY_PIXEL_PNG =
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNoAAAAggCBd81ytgAAAABJRU5ErkJggg==";
/** Bounds the sample of a schema that is recursive or demands a great deal. */
const MAX_SAMPLE_VALUES = 500;

/** What the stub says without a file. For a schema it gives the plainest value that it can find. */
export function defaultReply({ json, image }: Request): ScriptedReply {
  if (image) return { image: { base64: GREY_PIXEL_PNG, mime_type: "image/png" } };
  if (!json) return { text: TEXT };
  if (json.schema === undefined) return { json: { scripted: TEXT } };
  return { json: sampleOf(asObject(json.schema)) };
}

function sampleOf(root: JsonObject): unknown {
  let left = MAX_SAMPLE_VALUES;
  const sample = (given: unknown): unknown => {
    const schema = asObject(given);
    if (--left < 0) return null;
    if ("const" in schema) return schema.const;
    if (Array.isArray(schema.enum)) return schema.enum[0];
    const reference = asText(schema.$ref)?.split("/").slice(1);
    if (reference) return sample(reference.reduce<unknown>((at, key) => asObject(at)[key], root));
    const [choice] = asArray(schema.anyOf ?? schema.oneOf ?? schema.allOf);
    if (choice && !schema.type) return sample(choice);

    switch ([schema.type].flat()[0] ?? (schema.properties ? "object" : "string")) {
      case "object": {
        // Optional members are given too, as scripts often read them, unless they could recur.
        const required = new Set(asArray(schema.required));
        const entries = Object.entries(asObject(schema.properties)).filter(
          ([key, value]) => required.has(key) || !asObject(value).$ref,
        );
        return Object.fromEntries(entries.map(([key, value]) => [key, sample(value)]));
      }
      case "array": {
        const length = Math.min(asCount(schema.minItems) ?? 0, left);
        return Array.from({ length }, () => sample(schema.items));
      }
      case "integer":
      case "number":
        return schema.minimum ?? schema.maximum ?? Number(schema.exclusiveMinimum ?? -1) + 1;
      case "boolean":
        return false;
      case "null":
        return null;
      default:
        return "scripted";
    }
  };
  return sample(root);
}
