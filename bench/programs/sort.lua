function main(length)
  local numbers = {}
  for x = 0, length - 1 do numbers[x + 1] = (x * x + x * 7919) % 100003 end
  table.sort(numbers, function(a, b) return a < b end)
  local hash = 0
  for i = 1, length do hash = (hash * 31 + numbers[i]) % 1000003 end
  return hash
end
