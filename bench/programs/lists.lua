local function map(f, xs)
  local results = {}
  for i = 1, #xs do results[i] = f(xs[i]) end
  return results
end

local function filter(keep, xs)
  local kept = {}
  for i = 1, #xs do
    if keep(xs[i]) then kept[#kept + 1] = xs[i] end
  end
  return kept
end

local function fold(f, total, xs)
  for i = 1, #xs do total = f(total, xs[i]) end
  return total
end

local function pipeline(length)
  local numbers = {}
  for i = 1, length do numbers[i] = i - 1 end
  local tripled = map(function(x) return x * 3 end, numbers)
  local even = filter(function(x) return x % 2 == 0 end, tripled)
  return fold(function(total, x) return total + x end, 0, even)
end

function main(length)
  local total = 0
  for _ = 1, 1000000 // length do total = total + pipeline(length) end
  return total
end
