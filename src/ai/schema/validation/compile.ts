/** Turns the parts of a schema that its root can reach into `Schema`s, and checks their keywords. */
import type { JsonMembers, JsonTree } from "../../../data/json/tree.js";
import { Pace, type Pausable, type Work } from "../../../support/work.js";
import { addArrayKeywords, addObjectKeywords, addUnevaluated } from "./containers.js";
import { Document, type Resource } from "./document.js";
import { CompiledSchema, rejection } from "./evaluation.js";
import { addInPlaceKeywords } from "./in-place.js";
import { Keywords, type SchemaCompilation } from "./keywords.js";
import { Patterns } from "./patterns.js";
import { addFormat, addNumberKeywords, addStringKeywords, addType, addValues } from "./scalars.js";
import type { Formats } from "./scalars.js";

const SCHEMA_BYTES = 200;
const KEYWORD_BYTES = 400;
const STEPS_FOR_A_SCHEMA = 20;

/** Throws a `SyntaxError` for a schema that is not valid. `work` holds what the result takes. */
export function compileSchema(
  root: JsonTree,
  formats: Formats,
  work: Work,
): Pausable<CompiledSchema> {
  return new Compiler(root, formats, work).compile();
}

class Compiler implements SchemaCompilation {
  readonly pace = new Pace();
  readonly patterns = new Patterns();
  readonly document: Document;
  private readonly schemas = new Map<JsonMembers, CompiledSchema>();
  private readonly dynamicAnchors = new Map<Resource, Map<string, CompiledSchema>>();
  private readonly anything = new CompiledSchema(new Map());
  private readonly nothing = new CompiledSchema(new Map());

  constructor(
    private readonly root: JsonTree,
    private readonly formats: Formats,
    readonly work: Work,
  ) {
    const members = root instanceof Map ? root : new Map<string, JsonTree>();
    this.document = new Document(members, work, this.pace);
    const refusal = rejection("must NOT be there");
    this.nothing.assertions.push(() => refusal);
  }

  *compile(): Pausable<CompiledSchema> {
    yield* this.document.index();
    const root = this.schemaOf(this.root);
    if (!root) throw new SyntaxError("it must be a JSON object");
    // The map grows as the loop runs, so a chain of references needs no stack.
    for (const [source, schema] of this.schemas) {
      if (this.pace.isDue(STEPS_FOR_A_SCHEMA)) yield;
      const keywords = new Keywords(source, schema, this);
      // The first keyword that fails is the one reported, so the plainest come first.
      addType(keywords);
      yield* addValues(keywords);
      addNumberKeywords(keywords);
      addStringKeywords(keywords);
      addFormat(keywords, this.formats);
      addInPlaceKeywords(keywords);
      addArrayKeywords(keywords);
      yield* addObjectKeywords(keywords);
      addUnevaluated(keywords);
      this.work.hold(KEYWORD_BYTES * (schema.assertions.length + schema.applicators.length));
    }
    return root;
  }

  schemaOf(source: JsonTree): CompiledSchema | undefined {
    this.pace.steps++;
    if (typeof source === "boolean") return source ? this.anything : this.nothing;
    if (!(source instanceof Map)) return undefined;
    if (source.size === 0) return this.anything;
    const anchors = this.anchorsOf(this.document.resourceOf(source));
    let schema = this.schemas.get(source);
    if (!schema) {
      this.work.hold(SCHEMA_BYTES);
      this.schemas.set(source, (schema = new CompiledSchema(anchors)));
    }
    return schema;
  }

  private anchorsOf(resource: Resource): Map<string, CompiledSchema> {
    let anchors = this.dynamicAnchors.get(resource);
    if (anchors) return anchors;
    this.dynamicAnchors.set(resource, (anchors = new Map<string, CompiledSchema>()));
    for (const [name, source] of resource.dynamicAnchors) anchors.set(name, this.schemaOf(source)!);
    return anchors;
  }
}
