/** A template or a document can't be used. The script gets the message as an `Err`. */
export class InputError extends Error {}
