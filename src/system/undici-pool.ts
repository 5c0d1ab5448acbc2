/** The part of undici that a request without a proxy needs. Its index loads some hundred files. */
import type { Dispatcher } from "undici";
import request from "undici/lib/api/api-request.js";
import Pool from "undici/lib/dispatcher/pool.js";

export function createPool(origin: string): Dispatcher {
  return Object.assign(new Pool(origin), { request });
}
