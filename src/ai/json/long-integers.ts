export * from "../../data/json/long-integers.js";
export * from "../../data/json/read.js";
export * from "../../data/json/write.js";
