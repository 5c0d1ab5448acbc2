globalThis.main = (count) => {
  const items = [];
  for (let n = 0; n < count; n++) items.push(`item ${n} of ${count}`);
  const text = items.join(",");
  const sevens = text.split(",").filter((piece) => piece.includes("7"));
  return sevens.map((piece) => piece.replaceAll(" of ", "/").toUpperCase()).join(";").length;
};
