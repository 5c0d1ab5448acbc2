import { asArray, asObject, asText, isObject, type JsonObject } from "../../../data/json/read.js";
import type { Part } from "../../conversation.js";

/** Searches, fetches and sources, which Gemini reports beside a candidate's content. */
export function groundingOf(candidate: JsonObject): Part[] {
  const grounding = asObject(candidate.groundingMetadata);
  const recited = asObject(candidate.citationMetadata);
  const sources = [
    // A chunk has one member, named for its kind: `web`, `maps`, `retrievedContext` and so on.
    ...asArray(grounding.groundingChunks).map((each) =>
      Object.values(asObject(each)).find(isObject),
    ),
    ...asArray(recited.citationSources ?? recited.citations),
  ];
  const citations = sources.filter(isObject).map(({ uri, sourceUri, title, text }): Part => ({
    type: "citation",
    url: asText(uri ?? sourceUri),
    title: asText(title),
    text: asText(text),
  }));
  // When it is asked to, the model lists its tool use in the content as well.
  const isListed = asArray(asObject(candidate.content).parts).some(
    (part) => asObject(part).toolCall,
  );
  return isListed ? citations : [...searchOf(grounding), ...fetchesOf(candidate), ...citations];
}

function searchOf({ webSearchQueries, searchEntryPoint }: JsonObject): Part[] {
  const queries = asArray(webSearchQueries);
  if (queries.length === 0) return [];
  return toolUse("google_search", { queries }, { searchEntryPoint });
}

function fetchesOf({ urlContextMetadata }: JsonObject): Part[] {
  const fetches = asArray(asObject(urlContextMetadata).urlMetadata);
  if (fetches.length === 0) return [];
  const urls = fetches.map((fetch) => asObject(fetch).retrievedUrl);
  return toolUse("url_context", { urls }, fetches);
}

function toolUse(name: string, input: JsonObject, output: unknown): Part[] {
  return [
    { type: "serverToolCall", id: name, name, arguments: JSON.stringify(input) },
    { type: "serverToolResult", callId: name, output: JSON.stringify(output) },
  ];
}
