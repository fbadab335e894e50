import { RpcContext, type ServiceImplementation } from "@dunnart/rpc";
import type { Conformance } from "./contract.ts";
import { same, sleep } from "./expect.ts";
import { CBOR_VALUES, COMMON_VALUES } from "./values.ts";

const VALUES = { ...COMMON_VALUES, ...CBOR_VALUES };

export function createHandlers(runtime: string, isStopping = () => false): ServiceImplementation<typeof Conformance> {
  const events = new Map<string, string[]>();
  const seen = (id: string) => events.get(id) ?? [];
  const record = (id: string, event: string) => void events.set(id, [...seen(id), event]);

  return {
    runtime: () => runtime,
    seen,
    exchange(name, value) {
      same(value, VALUES[name](), name);
      return VALUES[name]();
    },
    reverse: (rows) => rows.reverse(),
    double(id, number) {
      record(id, "ran");
      return number * 2;
    },
    fail() {
      throw Object.assign(new Error("Only 3 left"), { name: "OutOfStock", code: "E_STOCK", data: { left: 3 } });
    },
    note: (id) => record(id, "noted"),
    async hang(id) {
      const { signal } = RpcContext.current();
      record(id, "started");
      signal.addEventListener("abort", () => record(id, "aborted"));
      // Polled, because a Worker's requests cannot share a promise.
      while (!signal.aborted && !seen(id).includes("noted")) await sleep(20);
      return "released";
    },
    async outlastStop(id) {
      record(id, "started");
      while (!isStopping()) await sleep(20);
      await sleep(100);
      return "finished";
    },
    async context(pause) {
      const { attachments, replyAttachments, peer, deadline } = RpcContext.current();
      const timeLeft = deadline! - Date.now();
      replyAttachments.served = attachments.tenant;
      await sleep(pause);
      let after: string;
      try {
        after = RpcContext.current().attachments.tenant;
      } catch (error) {
        after = (error as Error).message;
      }
      return { before: attachments.tenant, after, protocol: peer!.protocol, timeLeft };
    },
    whoami(id) {
      record(id, "ran");
      const { address, certificate } = RpcContext.current().peer!;
      return {
        address,
        names: certificate ? [certificate.commonName, ...certificate.altNames, certificate.fingerprint256] : [],
      };
    },
    async *count(to) {
      for (let n = 0; n < to; n++) yield n;
    },
    async *failAfter(to) {
      for (let n = 0; n < to; n++) yield n;
      throw new RangeError("Ran dry");
    },
    async *forever(id) {
      record(id, "started");
      try {
        // Only flow control keeps this from filling the memory.
        for (let n = 0;; n++) yield n;
      } finally {
        record(id, "cleaned up");
      }
    },
    async sum(numbers) {
      let total = 0;
      for await (const number of numbers) total += number;
      return total;
    },
    async *shout(words) {
      for await (const word of words) yield word.toUpperCase();
    },
  };
}
