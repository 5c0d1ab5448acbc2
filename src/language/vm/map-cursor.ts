import type { MapNode, MapValue } from "./values.js";

/** Goes through a map in key order, in space that is logarithmic in its size. */
export class MapCursor {
  private readonly above: MapNode[] = [];

  constructor(map: MapValue) {
    this.descend(map);
  }

  next(): MapNode | undefined {
    const node = this.above.pop();
    if (node) this.descend(node.right);
    return node;
  }

  private descend(map: MapValue): void {
    for (let node = map; node !== null; node = node.left) this.above.push(node);
  }
}
