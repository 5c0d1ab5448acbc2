globalThis.main = (length) => {
  const numbers = [];
  for (let x = 0; x < length; x++) numbers.push((x * x + x * 7919) % 100003);
  return numbers.sort((a, b) => a - b).reduce((hash, x) => (hash * 31 + x) % 1000003, 0);
};
