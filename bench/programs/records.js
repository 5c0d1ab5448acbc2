function advance(body) {
  return { x: (body.x + body.dx) % 1000, y: (body.y + body.dy) % 777, dx: body.dx, dy: body.dy };
}

globalThis.main = (steps) => {
  let body = { x: 0, y: 0, dx: 3, dy: 5 };
  let total = 0;
  for (let step = 0; step < steps; step++) {
    total += body.x + body.y;
    body = advance(body);
  }
  return total;
};
