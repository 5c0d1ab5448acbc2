// node examples/embedding/host.js
// Runs a customer's script, which can reach the host only through the `Orders` effect.
import { createRuntime, RunError } from "aifx";

const source = `
  import host/orders (status)
  import std/ai (call)

  export func main(id: int) -> {status: string, note: string} ! {AI, Orders} {
    let current = status(id);
    {status: current, note: call("Tell the customer that order \${id} is \${current}.")}
  }
`;

const orders = new Map([[42, "shipped"]]);
const runtime = await createRuntime({
  modules: {
    "host/orders": {
      status: {
        type: "(int) -> string ! {Orders}",
        call: async (id) => orders.get(id) ?? "unknown",
      },
    },
  },
  // Stands in for a model. Leave it out, and name a real one below.
  providers: { echo: { generate: ({ messages }) => ({ text: `(${messages.at(-1).content})` }) } },
});

const program = await runtime.compile({ source });
console.log("needs:", program.effects("main").join(", "));

const options = { args: [42], ai: { model: "echo" }, limits: { steps: 1e6, calls: 1 } };
const { value, usage } = await program.run({ ...options, caps: ["AI", "Orders"] });
console.log(`${value.status} ${value.note}, in ${usage.calls} call`);

try {
  await program.run({ ...options, caps: ["AI"] });
} catch (error) {
  if (!(error instanceof RunError)) throw error;
  console.log("without Orders:", error.code);
}
await runtime.close();
