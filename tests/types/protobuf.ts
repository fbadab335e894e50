// Checked by the compiler, never run.
import type { GenService } from "@bufbuild/protobuf/codegenv2";
import type { Int64Value, Int64ValueSchema, StringValueSchema } from "@bufbuild/protobuf/wkt";
import { z } from "zod";
import { isDeclaredError, type ServiceImplementation, type ServiceProxy } from "../../mod.ts";
import { defineProtobufService } from "../../adapters/transport/triple/mod.ts";

type Method<Kind> = { methodKind: Kind; input: typeof StringValueSchema; output: typeof Int64ValueSchema };
declare const Descriptor: GenService<{
  size: Method<"unary">;
  sizes: Method<"server_streaming">;
  total: Method<"client_streaming">;
  each: Method<"bidi_streaming">;
}>;

const Sizes = defineProtobufService(Descriptor, {
  idempotent: ["size"],
  errors: { TOO_LONG: { status: 422, data: z.object({ limit: z.number() }) } },
});
// @ts-expect-error: it has no such method
defineProtobufService(Descriptor, { idempotent: ["sise"] });

export const implementation: ServiceImplementation<typeof Sizes> = {
  size({ value }) {
    if (!value) throw Sizes.errors.NOT_FOUND([], { message: "Nothing" });
    if (value.length > 9) throw Sizes.errors.TOO_LONG({ limit: 9 });
    return { value: BigInt(value.length) };
  },
  async *sizes() {
    yield {};
  },
  // @ts-expect-error: an int64 is a bigint
  total: () => ({ value: "1" }),
  async *each(texts) {
    for await (const { value } of texts) yield { value: BigInt(value.length) };
  },
};

export async function use(sizes: ServiceProxy<typeof Sizes>, texts: AsyncIterable<{ value: string }>) {
  const results: Int64Value[] = [await sizes.size({ value: "a" }), await sizes.total(texts)];
  for await (const size of sizes.each(texts)) results.push(size);
  // @ts-expect-error: the field is text
  await sizes.size({ value: 1 }).catch((error) => {
    if (isDeclaredError(error, sizes.size, "TOO_LONG")) error.data.limit satisfies number;
    if (isDeclaredError(error, sizes.size, "NOT_FOUND")) error.data[0].typeUrl satisfies string;
    // @ts-expect-error: that status arrives under a code of ours
    isDeclaredError(error, sizes.size, "UNAVAILABLE");
  });
}
