/** Turns the parts of a schema that its root can reach into `Schema`s, and checks their keywords. */
import { Pace } from "../../support/pace.js";
import type { Pausable, Work } from "../../support/work.js";
import type { JsonMembers, JsonTree } from "../tolerant-json/tree.js";
import { addArrayKeywords, addObjectKeywords, addUnevaluated } from "./containers.js";
import { Document, type Resource } from "./document.js";
import { failure, Schema } from "./evaluation.js";
import { addFormat, type Formats } from "./formats.js";
import { addInPlaceKeywords } from "./in-place.js";
import { Keywords, type Compilation } from "./keywords.js";
import { Patterns } from "./patterns.js";
import { addNumberKeywords, addStringKeywords, addType, addValues } from "./scalars.js";

const SCHEMA_BYTES = 200;
const KEYWORD_BYTES = 400;
const STEPS_FOR_A_SCHEMA = 20;

/** Throws a `SyntaxError` for a schema that is not valid. `work` holds what the result takes. */
export function compileSchema(root: JsonTree, formats: Formats, work: Work): Pausable<Schema> {
  return new Compiler(root, formats, work).compile();
}

class Compiler implements Compilation {
  readonly pace = new Pace();
  readonly patterns = new Patterns();
  readonly document: Document;
  private readonly schemas = new Map<JsonMembers, Schema>();
  private readonly dynamicAnchors = new Map<Resource, Map<string, Schema>>();
  private readonly anything = new Schema(new Map());
  private readonly nothing = new Schema(new Map());

  constructor(
    private readonly root: JsonTree,
    private readonly formats: Formats,
    readonly work: Work,
  ) {
    const members = root instanceof Map ? root : new Map<string, JsonTree>();
    this.document = new Document(members, work, this.pace);
    const refusal = failure("must NOT be there");
    this.nothing.assertions.push(() => refusal);
  }

  *compile(): Pausable<Schema> {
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

  schemaOf(source: JsonTree): Schema | undefined {
    this.pace.steps++;
    if (typeof source === "boolean") return source ? this.anything : this.nothing;
    if (!(source instanceof Map)) return undefined;
    if (source.size === 0) return this.anything;
    const anchors = this.anchorsOf(this.document.resourceOf(source));
    let schema = this.schemas.get(source);
    if (!schema) {
      this.work.hold(SCHEMA_BYTES);
      this.schemas.set(source, (schema = new Schema(anchors)));
    }
    return schema;
  }

  private anchorsOf(resource: Resource): Map<string, Schema> {
    let anchors = this.dynamicAnchors.get(resource);
    if (anchors) return anchors;
    this.dynamicAnchors.set(resource, (anchors = new Map<string, Schema>()));
    for (const [name, source] of resource.dynamicAnchors) anchors.set(name, this.schemaOf(source)!);
    return anchors;
  }
}
