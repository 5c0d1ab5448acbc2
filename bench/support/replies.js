// What the server says to a prompt, and so what every client has to get.

export const MODEL = "instant";
export const KEY = "sk-bench-0123456789abcdefghijklmnop";

/** A prompt that begins so gets no answer until the server is told to give it. */
export const HOLD = "hold ";

const SENTENCE = "The lamp came late, and its shade was dented. ";

/** `bytes N` asks for a reply of that length. */
export function replyTo(prompt, messageCount = 1) {
  if (prompt.startsWith("bytes ")) return "".padEnd(Number(prompt.slice(6)), SENTENCE);
  return `You said "${prompt}" in message ${messageCount}.`;
}

/** `chunks N` asks for that many pieces. */
export function piecesFor(prompt) {
  const words = SENTENCE.split(/(?<= )/);
  return Array.from({ length: Number(prompt.slice(7)) }, (_, at) => words[at % words.length]);
}
