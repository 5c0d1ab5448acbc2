export * from "../../data/json/read.js";
