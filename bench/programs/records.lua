local function advance(body)
  return { x = (body.x + body.dx) % 1000, y = (body.y + body.dy) % 777, dx = body.dx, dy = body.dy }
end

function main(steps)
  local body = { x = 0, y = 0, dx = 3, dy = 5 }
  local total = 0
  for _ = 1, steps do
    total = total + body.x + body.y
    body = advance(body)
  end
  return total
end
