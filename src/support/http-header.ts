/** Whether the text is an HTTP token, as the names of headers and of methods must be. */
export function isHeaderName(text: string): boolean {
  return /^[\w!#$%&'*+.^`|~-]+$/.test(text);
}

/** Anything but printable ASCII would end the header, or reach the server as other characters. */
export function isHeaderValue(text: string): boolean {
  return /^[\t\x20-\x7e]*$/.test(text);
}
