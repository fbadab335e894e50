import type { BackendHost, MetadataCenter, MetadataCenterSettings } from "../../../src/adapter.ts";
import { within } from "../../util.ts";
import { Bucket } from "./bucket.ts";
import { scan } from "./feed.ts";
import { ANY, keyOf } from "./keys.ts";
import { decodeDefinition, definitionKey, encodeDefinition, skippingCorrupt } from "./records.ts";
import { Writer } from "./writer.ts";

export async function openMetadataCenter(settings: MetadataCenterSettings, host: BackendHost): Promise<MetadataCenter> {
  const namespace = settings.namespace ?? settings.group;
  const bucket = await Bucket.open({ role: "metadata", namespace }, settings, host);
  const writer = new Writer(bucket);
  const read = skippingCorrupt(bucket, decodeDefinition);
  const published = new Map<string, string>();
  // A server that comes back may have lost its storage.
  const stopListening = bucket.connection.onChange(() => {
    if (bucket.connection.client) published.forEach((text, key) => writer.post(key, text));
  });

  return {
    async publish(definition) {
      const [key, text] = [definitionKey(definition), encodeDefinition(definition)];
      published.set(key, text);
      await within(bucket.connection.timeout, writer.write(key, text));
    },
    async find(name) {
      return (await scan(bucket, keyOf(name, ANY, ANY, ANY))).flatMap(({ key, text }) => read(key, text) ?? []);
    },
    async close() {
      stopListening();
      await writer.close();
      await bucket.close();
    },
  };
}
