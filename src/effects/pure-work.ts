import { InputError } from "../support/input-error.js";
import { Work } from "../support/work.js";
import { abortFault } from "./abort.js";
import { variant, type OperationContext, type Variant } from "./operation.js";

/** Carries out a pure operation on the run's meter. */
export async function metered<Result>(
  { meter, signal }: OperationContext,
  operation: (work: Work) => Promise<Result>,
): Promise<Result> {
  const work = new Work(meter, () => {
    if (signal.aborted) throw abortFault(signal);
  });
  try {
    return await operation(work);
  } catch (error) {
    throw signal.aborted ? abortFault(signal) : error;
  } finally {
    work.end();
  }
}

/** A script's `Result`: bad input is an `Err`, and a passed limit still ends the run. */
export async function okOrErr(outcome: Promise<unknown>): Promise<Variant> {
  try {
    return variant("Ok", await outcome);
  } catch (error) {
    if (error instanceof InputError) return variant("Err", error.message);
    throw error;
  }
}
