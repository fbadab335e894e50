import assert from "node:assert/strict";
import { Call } from "../../src/invoker/call.ts";
import { ECHO, serviceId } from "../../src/service/method.ts";
import { now } from "../../src/util/time.ts";
import { eventually } from "../support/wait.ts";

Deno.test("on a Worker, a call times out though an earlier request's timer never fires", async () => {
  Object.defineProperty(navigator, "userAgent", { value: "Cloudflare-Workers", configurable: true });
  const { OutgoingCalls } = await import("../../src/invoker/outgoing.ts?worker")
    .finally(() => Reflect.deleteProperty(navigator, "userAgent"));
  const outgoing = new OutgoingCalls();
  const send = (answer: Promise<unknown>) => {
    const call = new Call(serviceId("test.Who"), ECHO, []);
    call.expiresAt = now() + 10;
    return outgoing.guard(call, () => answer);
  };

  const { setTimeout } = globalThis;
  Object.assign(globalThis, { setTimeout: () => 0 });
  const earlier = send(Promise.resolve());
  Object.assign(globalThis, { setTimeout });
  await earlier;

  let code: unknown;
  send(new Promise(() => {})).catch((error) => code = error.code);
  await eventually(() => assert.equal(code, "timeout"), 5000);
});
