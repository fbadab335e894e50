import assert from "node:assert/strict";
import { z } from "zod";
import * as mini from "zod/mini";
import { describeService } from "../../src/metadata/describe.ts";
import { metadata } from "../../src/metadata/mod.ts";
import type { Host } from "../../src/ports/host.ts";
import { untypedMethod } from "../../src/service/method.ts";
import type { Schema } from "../../src/service/schema.ts";
import { recordingLogger, SERVICE } from "../cluster/support.ts";

function described(schema: Schema) {
  const [method] =
    describeService(SERVICE, "app", [{ ...untypedMethod("m"), args: [schema], returns: schema }]).methods;
  assert.deepEqual(JSON.parse(JSON.stringify(method)), method);
  return { input: method.args![0], output: method.returns! };
}

Deno.test("a definition has only what the contract says", () => {
  const methods = [untypedMethod("plain"), {
    ...untypedMethod("addLong", "duplex"),
    javaName: "add",
    idempotent: true,
  }];
  assert.deepEqual(describeService(SERVICE, "app", methods), {
    service: SERVICE,
    application: "app",
    methods: [
      { name: "plain", kind: "unary", idempotent: false },
      { name: "addLong", javaName: "add", kind: "duplex", idempotent: true },
    ],
  });
});

for (const [name, zod] of [["zod", z as unknown as typeof mini], ["zod/mini", mini]] as const) {
  Deno.test(`${name}: values that JSON lacks do not hide the fields beside them`, () => {
    const { input } = described(zod.object({
      name: zod.string(),
      at: zod.date(),
      id: zod.bigint(),
      index: zod.map(zod.string(), zod.number()),
      tags: zod.set(zod.string()),
      bytes: zod.instanceof(Uint8Array),
    }));
    assert.deepEqual(input.properties, {
      name: { type: "string" },
      at: { "x-type": "date" },
      id: { "x-type": "bigint" },
      index: { "x-type": "map" },
      tags: { "x-type": "set" },
      bytes: {},
    });
  });

  Deno.test(`${name}: an argument is described before its transform, and a result after it`, () => {
    const { input, output } = described(zod.pipe(zod.string(), zod.transform((text) => text.length)));
    assert.deepEqual([input.type, output.type], ["string", undefined]);
  });

  Deno.test(`${name}: recursion and bigint defaults are described`, () => {
    const tree: mini.ZodMiniType = zod.object({
      children: zod.array(zod.lazy(() => tree)),
      size: zod._default(zod.bigint(), 5n),
    });
    assert.equal(described(tree).input.type, "object");
  });
}

Deno.test("another library is described through Standard JSON Schema, or as unknown", () => {
  const base = { version: 1, vendor: "other", validate: (value: unknown) => ({ value }) } as const;
  const jsonSchema = { input: () => ({ type: "number" }), output: () => assert.fail("unsupported") };
  assert.deepEqual(described({ "~standard": { ...base, jsonSchema } } as Schema), {
    input: { type: "number" },
    output: {},
  });
  assert.deepEqual(described({ "~standard": base }), { input: {}, output: {} });
});

Deno.test("a definition that cannot be published costs only a warning", async () => {
  const log = recordingLogger();
  const metadataCenter = { publish: () => Promise.reject(new Error("read only")) };
  const host = { log, config: {}, application: { name: "app" }, metadataCenter } as unknown as Host;
  await metadata(host).exported!(SERVICE, []);
  assert.match(log.warnings[0], /definition.*read only/);
});
