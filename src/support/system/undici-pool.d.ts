/** undici declares only its index. The build bundles this file, so it can't move under a user. */
declare module "undici/lib/dispatcher/pool.js" {
  export { Pool as default } from "undici";
}
