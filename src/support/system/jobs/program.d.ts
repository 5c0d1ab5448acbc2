/** `./x.js?program` is the job in `./x.ts` as the text of a whole program: see `scripts/job-programs.js`. */
declare module "*?program" {
  const program: string;
  export default program;
}
