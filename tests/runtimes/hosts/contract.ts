import { defineService, RpcContext } from "../../../mod.ts";

export const Desk = defineService("test.Desk", {
  echo: {},
  peer: {},
  hold: {},
  holding: {},
  count: { stream: true },
  stop: {},
});

/** `stop` stops the application and keeps its own call open until `released` resolves. */
export function createDesk(stop: () => unknown, released: () => Promise<unknown>) {
  let holding = 0;
  return {
    echo: (...args) => args,
    peer() {
      const { address, headers, responseHeaders } = RpcContext.current().peer;
      responseHeaders?.append("set-cookie", "a=1");
      responseHeaders?.append("set-cookie", "b=2");
      return { address, host: headers.get("host"), user: headers.get("x-forwarded-user") };
    },
    async hold() {
      const { signal } = RpcContext.current();
      holding++;
      await new Promise((resolve) => signal.addEventListener("abort", resolve));
      holding--;
    },
    holding: () => holding,
    async *count(to) {
      for (let n = 1; n <= to; n++) yield n;
    },
    async stop() {
      stop();
      await released();
      return "finished";
    },
  };
}
