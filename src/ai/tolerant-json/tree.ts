/** JSON that survives a round trip: numbers keep their digits, and keys their order. */
export type JsonTree = null | boolean | string | JsonNumber | JsonTree[] | JsonMembers;
export type JsonMembers = Map<string, JsonTree>;

export class JsonNumber {
  constructor(readonly text: string) {}
}

export function writeTree(tree: JsonTree): string {
  const pieces: string[] = [];
  const write = (node: JsonTree): void => {
    if (node instanceof JsonNumber) {
      pieces.push(node.text);
    } else if (Array.isArray(node)) {
      pieces.push("[");
      node.forEach((item, index) => {
        if (index > 0) pieces.push(",");
        write(item);
      });
      pieces.push("]");
    } else if (node instanceof Map) {
      pieces.push("{");
      let separator = "";
      for (const [key, member] of node) {
        pieces.push(separator, JSON.stringify(key), ":");
        write(member);
        separator = ",";
      }
      pieces.push("}");
    } else {
      pieces.push(JSON.stringify(node));
    }
  };
  write(tree);
  return pieces.join("");
}
