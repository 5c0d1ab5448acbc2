function main(count)
  local items = {}
  for n = 0, count - 1 do items[n + 1] = "item " .. n .. " of " .. count end
  local sevens = {}
  for piece in table.concat(items, ","):gmatch("[^,]+") do
    if piece:find("7", 1, true) then sevens[#sevens + 1] = piece:gsub(" of ", "/"):upper() end
  end
  return #table.concat(sevens, ";")
end
