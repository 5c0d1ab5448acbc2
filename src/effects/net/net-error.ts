/** Named as the constructors of `NetError` in `std/net`. */
export type NetErrorKind = "Transport" | "DisallowedHost" | "InvalidHeader" | "BodyTooLarge";

/** Its message never holds a header's value, or more of a URL than the origin: both carry keys. */
export class NetError extends Error {
  constructor(
    readonly kind: NetErrorKind,
    message: string,
  ) {
    super(message);
  }
}
