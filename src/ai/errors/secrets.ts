export type { Hide } from "../../data/secrets/hider.js";
