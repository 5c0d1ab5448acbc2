function pipeline(length) {
  const numbers = [];
  for (let x = 0; x < length; x++) numbers.push(x);
  return numbers
    .map((x) => x * 3)
    .filter((x) => x % 2 === 0)
    .reduce((total, x) => total + x, 0);
}

globalThis.main = (length) => {
  let total = 0;
  for (let round = 0; round < 1000000 / length; round++) total += pipeline(length);
  return total;
};
