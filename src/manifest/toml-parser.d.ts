/** The `toml` package's own tree, which has the offsets that its `parse` leaves out. */
declare module "toml/lib/parser.js" {
  export type Statement =
    | {
        readonly type: "ObjectPath" | "ArrayPath";
        readonly value: string[];
        readonly offset: number;
      }
    | Assignment;

  export interface Assignment {
    readonly type: "Assign" | "InlineTableValue";
    readonly key: string[];
    readonly value: Value;
    readonly offset: number;
  }

  export type Value =
    | { readonly type: "Array"; readonly value: Value[]; readonly offset: number }
    | { readonly type: "InlineTable"; readonly value: Assignment[]; readonly offset: number }
    | {
        readonly type: "String" | "Integer" | "Float" | "Boolean" | "Date";
        readonly offset: number;
      };

  const parser: { parse(text: string): Statement[] };
  export default parser;
}
