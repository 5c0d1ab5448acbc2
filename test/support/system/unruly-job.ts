const kept = [];

const BEHAVIOURS = {
  echo: ({ value }) => value,
  pid: () => process.pid,
  surroundings: () => ({ env: { ...process.env } }),
  parts({ count, size }, send) {
    for (let n = 0; n < count; n++) send(String(n).padEnd(size));
  },
  print: () => void process.stdout.write("noise"),
  spin(_, send) {
    send(process.pid);
    for (;;);
  },
  fillHeap() {
    for (;;) kept.push(new Array(10_000).fill(1.5));
  },
  fillBuffers() {
    for (let n = 0; n < 1000; n++) kept.push(Buffer.alloc(1 << 20, 1));
  },
  allocateAtOnce: () => new Array(30_000_000).fill(1).length,
  throw() {
    throw new Error("a slip");
  },
  die: () => process.kill(process.pid, "SIGKILL"),
};

export default (input, send) => BEHAVIOURS[input.do](input, send);
