/** Where each part of a schema stands, and what its references lead to. None leads outside it. */
import type { JsonMembers, JsonTree } from "../../../data/json/tree.js";
import { jsonPath } from "../../../support/words.js";
import { stepsToScan, type Pace, type Pausable, type Work } from "../../../support/work.js";
import { areEqual } from "./evaluation.js";

/** A schema that names no draft may use the keywords of any. */
export type Draft = "07" | "2019" | "2020" | "any";

/** The root, or a schema with an `$id` of its own. */
export interface Resource {
  readonly uri: string;
  readonly root: JsonMembers;
  readonly anchors: Map<string, JsonMembers>;
  readonly dynamicAnchors: Map<string, JsonMembers>;
}

interface Place {
  readonly resource: Resource;
  readonly step?: string | number;
  readonly outer?: Place;
}

/** The name under which draft 2019's `$recursiveAnchor` is a dynamic anchor. */
const RECURSIVE = "";
/** What relative addresses are resolved against if the root has no `$id`. */
const NO_ADDRESS = "schema://root/";
const INDEX = /^(?:0|[1-9]\d*)$/;
const PLACE_BYTES = 96;
const RESOURCE_BYTES = 600;
const STEPS_FOR_AN_ADDRESS = 20;

/** Keywords whose values are data, and those whose keys are names and not keywords. */
const DATA = new Set(["const", "enum", "default", "examples"]);
const BY_NAME = new Set([
  ...["properties", "patternProperties", "dependentSchemas", "dependencies"],
  ...["$defs", "definitions"],
]);

/** Its methods throw a `SyntaxError` for a schema that is not valid. */
export class Document {
  readonly draft: Draft;
  private readonly places = new Map<JsonMembers, Place>();
  private readonly resources = new Map<string, Resource>();

  constructor(
    private readonly root: JsonMembers,
    private readonly work: Work,
    private readonly pace: Pace,
  ) {
    this.draft = draftNamed(root.get("$schema"));
  }

  /** Comes before the other methods. */
  *index(): Pausable {
    const resource = this.addResource(NO_ADDRESS, this.root);
    yield* this.visit(this.root, { resource }, "schema");
  }

  resourceOf(schema: JsonMembers): Resource {
    return this.places.get(schema)!.resource;
  }

  pathTo(schema: JsonMembers, keyword: string): string {
    const steps: (string | number)[] = [keyword];
    for (let at = this.places.get(schema); at?.step !== undefined; at = at.outer) {
      steps.unshift(at.step);
    }
    return jsonPath(steps);
  }

  /** `dynamicAnchor` is the name by which the reference found it, if that is a dynamic one. */
  resolve(reference: string, from: JsonMembers): { target: JsonTree; dynamicAnchor?: string } {
    const [address, fragment] = splitAddress(reference);
    const here = this.resourceOf(from);
    const resource = address === "" ? here : this.resources.get(this.absolute(address, here));
    const isPointer = fragment === "" || fragment.startsWith("/");
    const target = isPointer ? follow(fragment, resource?.root) : resource?.anchors.get(fragment);
    if (!resource || target === undefined) {
      const shown = JSON.stringify(reference);
      throw new SyntaxError(`the reference ${shown} leads to nothing within the schema`);
    }
    return { target, dynamicAnchor: resource.dynamicAnchors.has(fragment) ? fragment : undefined };
  }

  /** A reference may lead anywhere, so everything gets a place. */
  private *visit(value: JsonTree, given: Place, role: "schema" | "names" | "data"): Pausable {
    if (this.pace.isDue()) yield;
    if (!(value instanceof Map) && !Array.isArray(value)) return;
    const isSchema = value instanceof Map && role === "schema";
    const place = isSchema ? yield* this.identify(value, given) : given;
    if (value instanceof Map) this.places.set(value, place);
    this.work.hold(PLACE_BYTES);
    for (const [step, member] of value.entries()) {
      const isData = role === "data" || (isSchema && DATA.has(step as string));
      const innerRole = isSchema && BY_NAME.has(step as string) ? "names" : "schema";
      const inner = { resource: place.resource, step, outer: place };
      yield* this.visit(member, inner, isData ? "data" : innerRole);
    }
  }

  private *identify(schema: JsonMembers, given: Place): Pausable<Place> {
    const id = schema.get("$id");
    const isOverridden = this.draft === "07" && schema.has("$ref") && schema !== this.root;
    const [address, fragment] = splitAddress(typeof id === "string" && !isOverridden ? id : "");
    let { resource } = given;
    const uri = address === "" ? resource.uri : this.absolute(address, resource);
    if (uri !== resource.uri) {
      yield* this.requireSame(this.resources.get(uri)?.root, schema, address);
      resource = this.addResource(uri, schema);
    }
    const dynamicAnchor = schema.get("$dynamicAnchor");
    for (const name of [fragment, schema.get("$anchor"), dynamicAnchor]) {
      if (typeof name !== "string" || name === "") continue;
      yield* this.requireSame(resource.anchors.get(name), schema, `#${name}`);
      resource.anchors.set(name, schema);
      if (name === dynamicAnchor) resource.dynamicAnchors.set(name, schema);
    }
    if (schema.get("$recursiveAnchor") === true && schema === resource.root) {
      resource.dynamicAnchors.set(RECURSIVE, schema);
    }
    return resource === given.resource ? given : { ...given, resource };
  }

  /** Generators repeat a schema, with its `$id`, wherever it is used. */
  private *requireSame(known: JsonTree | undefined, schema: JsonTree, name: string): Pausable {
    if (known === undefined || (yield* areEqual(known, schema, this.pace))) return;
    throw new SyntaxError(`two different schemas are both named ${JSON.stringify(name)}`);
  }

  private addResource(uri: string, root: JsonMembers): Resource {
    this.work.hold(RESOURCE_BYTES + uri.length);
    const resource: Resource = { uri, root, anchors: new Map(), dynamicAnchors: new Map() };
    this.resources.set(uri, resource);
    return resource;
  }

  /** Under a base such as a URN, a relative address stands for itself. */
  private absolute(address: string, { uri }: Resource): string {
    this.pace.steps += STEPS_FOR_AN_ADDRESS + stepsToScan(address.length + uri.length);
    return URL.canParse(address, uri) ? new URL(address, uri).href : address;
  }
}

function draftNamed(name: JsonTree | undefined): Draft {
  if (typeof name !== "string") return "any";
  if (name.includes("2020-12")) return "2020";
  if (name.includes("2019-09")) return "2019";
  return name.includes("draft-0") ? "07" : "any";
}

function splitAddress(reference: string): [address: string, fragment: string] {
  const hash = reference.indexOf("#");
  return hash < 0 ? [reference, ""] : [reference.slice(0, hash), reference.slice(hash + 1)];
}

function follow(pointer: string, root: JsonTree | undefined): JsonTree | undefined {
  let at = root;
  for (const step of pointer.split("/").slice(1)) {
    const key = keyOfStep(step);
    if (Array.isArray(at) && INDEX.test(key)) at = at[Number(key)];
    else if (at instanceof Map) at = at.get(key);
    else return undefined;
  }
  // Some write `#/` for the root.
  return at === undefined && pointer === "/" ? root : at;
}

/** The key that one step of a JSON Pointer in an address stands for. */
export function keyOfStep(step: string): string {
  return percentDecoded(step).replaceAll("~1", "/").replaceAll("~0", "~");
}

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
