/** Builds the tree of statements. Whatever is unsupported is refused here, used or not. */
import type { Pausable } from "../../../support/work.js";
import { checkNesting, fail, unsupported, type Rendering } from "../values.js";
import { piecesOf } from "./lexer.js";
import { TagParser } from "./parse-expression.js";
import type { Application, JinjaExpression, JinjaStatement, JinjaTarget } from "./tree.js";

interface OpenBlock {
  readonly keyword: string;
  readonly statement: JinjaStatement;
  /** Where statements go now. */
  body: JinjaStatement[];
}

export function* parseJinja(rendering: Rendering): Pausable<JinjaStatement[]> {
  const root: JinjaStatement[] = [];
  const open: OpenBlock[] = [];
  for (const piece of piecesOf(rendering)) {
    yield;
    rendering.addToken(0);
    const { at } = rendering;
    const body = open.at(-1)?.body ?? root;
    if (piece.kind === "text") {
      if (piece.text) body.push({ at, ...piece });
      continue;
    }
    const tag = new TagParser(piece.tokens);
    const keyword = piece.kind === "statement" ? tag.name() : undefined;
    if (keyword === undefined) body.push({ kind: "output", at, value: tag.expressions() });
    else if (/^(elif$|else$|end)/.test(keyword)) continueBlock(keyword, tag, at, open);
    else {
      const statement = readStatement(keyword, tag, at);
      body.push(statement);
      const inner = statement.kind === "if" ? statement.branches[0]! : statement;
      if ("body" in inner) checkNesting(open.push({ keyword, statement, body: inner.body }));
    }
    tag.finish();
  }
  const unclosed = open.at(-1);
  if (!unclosed) return root;
  rendering.at = unclosed.statement.at;
  return fail(`\`${unclosed.keyword}\` has no \`end${unclosed.keyword}\``);
}

function continueBlock(keyword: string, tag: TagParser, at: number, open: OpenBlock[]): void {
  const block = open.at(-1) ?? fail(`\`${keyword}\` belongs to no block`);
  const { statement } = block;
  const mayBranch = "otherwise" in statement && block.body !== statement.otherwise;
  if (keyword === `end${block.keyword}`) open.pop();
  else if (keyword === "else" && mayBranch) block.body = statement.otherwise;
  else if (keyword === "elif" && mayBranch && statement.kind === "if") {
    block.body = [];
    statement.branches.push({ at, condition: tag.expressions(), body: block.body });
  } else fail(`expected \`end${block.keyword}\`, but found \`${keyword}\``);
}

function readStatement(keyword: string, tag: TagParser, at: number): JinjaStatement {
  switch (keyword) {
    case "if": {
      const branches = [{ at, condition: tag.expressions(), body: [] }];
      return { kind: "if", at, branches, otherwise: [] };
    }
    case "for": {
      const target = tag.target();
      tag.expect("in");
      const items = tag.expressions(() => tag.logical());
      const condition = tag.accept("if") ? tag.expression() : undefined;
      if (tag.sees("recursive")) unsupported("a `recursive` loop");
      return { kind: "for", at, target, items, condition, body: [], otherwise: [] };
    }
    case "set": {
      const target = tag.target();
      if (tag.accept("=")) return { kind: "set", at, target, value: tag.expressions() };
      return { kind: "capture", at, target, filters: readFilters(tag), body: [] };
    }
    case "filter": {
      const filters = [tag.filter(), ...readFilters(tag)];
      return { kind: "capture", at, target: undefined, filters, body: [] };
    }
    case "with": {
      const bindings: [JinjaTarget, JinjaExpression][] = [];
      while (!tag.isAtEnd) {
        if (bindings.length > 0) tag.expect(",");
        const target = tag.target();
        tag.expect("=");
        bindings.push([target, tag.expression()]);
      }
      return { kind: "with", at, bindings, body: [] };
    }
    default:
      return unsupported(`the tag \`${keyword}\``);
  }
}

function readFilters(tag: TagParser): Application[] {
  const filters: Application[] = [];
  while (tag.accept("|")) filters.push(tag.filter());
  return filters;
}
