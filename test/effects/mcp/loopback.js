// Preloaded into the reference server, which would listen on every interface. Prints the port.
import { Server } from "node:net";

const { listen } = Server.prototype;
Server.prototype.listen = function (port) {
  // Tells the test when a call has been taken up.
  this.on("request", (request, response) => {
    if (request.method !== "POST") return;
    const { write } = response;
    response.write = (...args) => {
      const result = write.apply(response, args);
      setImmediate(() => console.log("replying"));
      return result;
    };
  });
  return listen.call(this, Number(port), "127.0.0.1", () => {
    console.log(`port ${this.address().port}`);
  });
};
