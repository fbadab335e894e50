/** MetadataServiceV2, the protobuf form of MetadataService, which Dubbo has on `tri` from 3.3. */
import { defineService, type ServiceContract } from "../../../mod.ts";
import { library } from "../../platform/grpc/library.ts";
import { protobufMessage } from "../../platform/grpc/message_schema.ts";
import type { MetadataInfo } from "./instance.ts";

const PACKAGE = "org.apache.dubbo.metadata";

export const V2_METHOD = "GetMetadataInfo";

/** The reply, whose `version` is the revision. It can be empty for a revision that the instance does not know. */
export interface MetadataInfoV2 {
  readonly app: string;
  readonly version: string;
  readonly services: MetadataInfo["services"];
}

let contract: Promise<ServiceContract> | undefined;

async function define(): Promise<ServiceContract> {
  const [{ create, createFileRegistry }, wkt] = await Promise.all([library.load(), import("@bufbuild/protobuf/wkt")]);
  const { FieldDescriptorProto_Type: { STRING, INT32, MESSAGE }, FieldDescriptorProto_Label: { REPEATED } } = wkt;
  const text = (name: string) => ({ name, type: STRING });
  const nested = (name: string, type: string) => ({ name, type: MESSAGE, typeName: `.${PACKAGE}.${type}` });
  const map = (name: string, entry: string) => ({ ...nested(name, entry), label: REPEATED });
  const message = (name: string, ...fields: { name: string }[]) => ({
    name,
    field: fields.map((field, i) => ({ ...field, number: i + 1, jsonName: field.name })),
  });
  const entryOf = (value: { name: string }) => ({
    ...message("Entry", text("key"), value),
    options: { mapEntry: true },
  });
  const identity = ["name", "group", "version", "protocol"].map(text);
  const port = { name: "port", type: INT32 };
  const messageType = [
    message("MetadataRequest", text("revision")),
    {
      ...message("MetadataInfoV2", text("app"), text("version"), map("services", "MetadataInfoV2.Entry")),
      nestedType: [entryOf(nested("value", "ServiceInfoV2"))],
    },
    {
      ...message("ServiceInfoV2", ...identity, port, text("path"), map("params", "ServiceInfoV2.Entry")),
      nestedType: [entryOf(text("value"))],
    },
  ];
  const file = { name: "metadata_service_v2.proto", package: PACKAGE, syntax: "proto3", messageType };
  const registry = createFileRegistry(create(wkt.FileDescriptorSetSchema, { file: [file] }));
  const schema = (name: string) => protobufMessage(registry.getMessage(`${PACKAGE}.${name}`)!);
  return defineService(`${PACKAGE}.MetadataServiceV2`, {
    [V2_METHOD]: { args: [schema("MetadataRequest")], returns: schema("MetadataInfoV2"), idempotent: true },
  });
}

/** It loads the protobuf library, which an application without `tri` is so spared. */
export function contractV2(): Promise<ServiceContract> {
  return contract ??= define();
}

export function toV2({ app, revision, services }: MetadataInfo): MetadataInfoV2 {
  const withoutNulls = Object.entries(services)
    .map(([key, service]) => [key, { ...service, group: service.group ?? "", version: service.version ?? "" }]);
  return { app: app ?? "", version: revision ?? "", services: Object.fromEntries(withoutNulls) };
}

export function fromV2({ app, version, services }: MetadataInfoV2): MetadataInfo | null {
  return version === "" ? null : { app, revision: version, services };
}
