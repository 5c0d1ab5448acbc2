interface Visit<Item> {
  readonly item: Item;
  readonly index: number;
  readonly dependencies: Iterator<Item, undefined>;
  /** The lowest index that it can reach among the visits whose group is still open. */
  lowest: number;
  isOpen: boolean;
}

/**
 * Groups items that depend on each other, and puts each group after those that it depends on. This
 * is Tarjan's algorithm, on a stack of its own because a chain of calls can be very long.
 */
export function dependencyOrder<Item>(
  items: readonly Item[],
  dependenciesOf: (item: Item) => readonly Item[],
): Item[][] {
  const groups: Item[][] = [];
  const visits = new Map<Item, Visit<Item>>();
  const open: Visit<Item>[] = [];
  const path: Visit<Item>[] = [];

  const enter = (item: Item): void => {
    const index = visits.size;
    const dependencies = dependenciesOf(item).values();
    const visit = { item, index, dependencies, lowest: index, isOpen: true };
    visits.set(item, visit);
    open.push(visit);
    path.push(visit);
  };

  const leave = (visit: Visit<Item>): void => {
    path.pop();
    const caller = path.at(-1);
    if (caller) caller.lowest = Math.min(caller.lowest, visit.lowest);
    if (visit.lowest !== visit.index) return;
    const group = open.splice(open.lastIndexOf(visit));
    for (const member of group) member.isOpen = false;
    groups.push(group.map(({ item }) => item));
  };

  for (const root of items) {
    if (!visits.has(root)) enter(root);
    for (let visit = path.at(-1); visit; visit = path.at(-1)) {
      const next = visit.dependencies.next();
      const seen = next.done ? undefined : visits.get(next.value);
      if (next.done) leave(visit);
      else if (!seen) enter(next.value);
      else if (seen.isOpen) visit.lowest = Math.min(visit.lowest, seen.index);
    }
  }
  return groups;
}
