/** The TypeScript twin of JavaServices.java. */
import { StringValueSchema } from "@bufbuild/protobuf/wkt";
import { java } from "../../../adapters/java/types/mod.ts";
import { protobufMessage } from "../../../adapters/transport/triple/mod.ts";
import { sleep } from "../../../adapters/util.ts";
import { defineService, RpcContext } from "../../../mod.ts";
import { cancelled, collect } from "../../triple/support.ts";
import { TRI } from "./peer.ts";

const Text = protobufMessage(StringValueSchema);

export const Texts = defineService(`${TRI}.Texts`, {
  upper: { args: [Text], returns: Text },
  split: { args: [Text], yields: Text },
  join: { receives: Text, returns: Text },
  echo: { receives: Text, yields: Text },
});

export const NO_FUNDS = `${TRI}.Orders$NoFunds`;

export const order = (id: bigint) => ({ id, status: "PAID", total: "1.50", tags: ["参"] });

/** `runs` counts the calls that reached a handler, by their argument. */
export function implementation(runs: Record<string, number> = {}) {
  const count = (key: string) => runs[key] = (runs[key] ?? 0) + 1;
  return {
    find: order,
    slowly: (ms: number) => order(BigInt(ms)),
    context() {
      const context = RpcContext.current();
      context.replyAttachments.servedBy = "provider";
      return context.attachments.traceId;
    },
    pay(amount: bigint) {
      count(`${amount}`);
      if (amount > 10n) throw java.exception(NO_FUNDS, "too little", { missing: amount - 10n });
    },
    fail(kind: string) {
      count(kind);
      if (kind === "mistyped") return 7;
      if (kind === "huge") return "x".repeat(9 * 2 ** 20);
      if (kind === "plain") throw new TypeError(kind);
      throw java.exception("java.lang.IllegalStateException", kind);
    },
    async sleep(ms: number) {
      count("sleep");
      await (ms < 1000 ? sleep(ms) : cancelled().then(() => count("late")));
      return ms;
    },
    async *list(size: number) {
      const ended = size === 0 && cancelled().then(() => count("cancelled"));
      for (let id = 1; id <= Math.max(1, size); id++) yield order(BigInt(id));
      if (size < 0) throw new Error("sold out");
      await ended;
    },
    cancelled: () => runs.cancelled ?? 0,
    async *shout(texts) {
      for await (const text of texts) yield text.toUpperCase();
    },
    async *sum(numbers) {
      yield (await collect(numbers)).reduce((a, b) => a + b, 0);
    },
    upper({ value }) {
      count(`upper ${value}`);
      if (value === "fail") throw new Error("no such text");
      return { value: value.toUpperCase() };
    },
    async *split({ value }) {
      yield* value.split(" ").map((word) => ({ value: word }));
    },
    join: async (words) => ({ value: (await collect(words)).map(({ value }) => value).join(" ") }),
    echo: (words) => words,
  };
}
