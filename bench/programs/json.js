function roundTrip(count) {
  const orders = [];
  for (let id = 0; id < count; id++) {
    orders.push({ id, name: `order ${id}`, paid: id % 2 === 0, tags: ["lamp", "late"] });
  }
  return JSON.parse(JSON.stringify(orders)).reduce((total, each) => total + each.id, 0);
}

globalThis.main = (count) => {
  let total = 0;
  for (let round = 0; round < 10; round++) total += roundTrip(count);
  return total;
};
