function build(depth) {
  return depth === 0 ? null : { left: build(depth - 1), right: build(depth - 1) };
}

function size(tree) {
  return tree === null ? 1 : 1 + size(tree.left) + size(tree.right);
}

globalThis.main = (depth) => {
  let total = 0;
  for (let round = 0; round < 8; round++) total += size(build(depth));
  return total;
};
