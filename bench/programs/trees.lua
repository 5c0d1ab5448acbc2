local function build(depth)
  if depth == 0 then return nil end
  return { build(depth - 1), build(depth - 1) }
end

local function size(tree)
  if tree == nil then return 1 end
  return 1 + size(tree[1]) + size(tree[2])
end

function main(depth)
  local total = 0
  for _ = 1, 8 do total = total + size(build(depth)) end
  return total
end
