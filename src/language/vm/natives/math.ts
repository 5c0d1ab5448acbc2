import { Fault } from "../../../support/fault.js";
import { compactFloat } from "../show.js";
import type { Natives } from "./native.js";

export const mathNatives: Natives = {
  floor: (_meter, x: number) => Math.floor(x),
  ceil: (_meter, x: number) => Math.ceil(x),
  // `Math.round` takes a negative half towards zero.
  round: (_meter, x: number) => Math.sign(x) * Math.round(Math.abs(x)),
  sqrt: (_meter, x: number) => Math.sqrt(x),
  // JavaScript departs from IEEE 754 in making 1 to the power of NaN or infinity NaN.
  pow: (_meter, x: number, y: number) =>
    x === 1 || (x === -1 && Math.abs(y) === Infinity) ? 1 : x ** y,
  exp: (_meter, x: number) => Math.exp(x),
  log: (_meter, x: number) => Math.log(x),
  sin: (_meter, x: number) => Math.sin(x),
  cos: (_meter, x: number) => Math.cos(x),
  abs_Float: (_meter, x: number) => Math.abs(x),
  intToFloat: (_meter, n: number) => n,

  floatToInt(_meter, x: number) {
    const whole = Math.trunc(x) + 0;
    if (Number.isSafeInteger(whole)) return whole;
    const range = `±${Number.MAX_SAFE_INTEGER}`;
    throw new Fault("ScriptError", `floatToInt: ${compactFloat(x)} is not within ${range}`);
  },
};
