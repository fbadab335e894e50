// echo.proto, as protobuf-es descriptors.
import { create, createFileRegistry } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { drain, users } from "./shapes.ts";

const [DOUBLE, INT32, BOOL, STRING, MESSAGE, BYTES] = [1, 5, 8, 9, 11, 12];
const message = (name, fields) => ({
  name,
  field: Object.entries(fields).map(([name, type], i) => ({
    name,
    jsonName: name,
    number: i + 1,
    type,
    ...type === MESSAGE ? { label: 3, typeName: ".User" } : { label: 1 },
  })),
});
const method = (name, input, output = input) => ({ name, inputType: `.${input}`, outputType: `.${output}` });

export const Echo = createFileRegistry(create(FileDescriptorSetSchema, {
  file: [{
    name: "echo.proto",
    syntax: "proto3",
    messageType: [
      message("User", { id: INT32, name: STRING, email: STRING, active: BOOL, score: DOUBLE }),
      message("Users", { users: MESSAGE }),
      message("Bytes", { data: BYTES }),
      message("Count", { count: INT32 }),
    ],
    service: [{
      name: "Echo",
      method: [
        method("one", "User"),
        method("list", "Users"),
        method("bytes", "Bytes"),
        { ...method("many", "Count", "User"), serverStreaming: true },
      ],
    }],
  }],
})).getService("Echo");

const echo = (request) => request;
export const implementation = { one: echo, list: echo, bytes: echo, many: ({ count }) => users(count) };

/** The loads' methods, over a client of that service. */
export function loadsOver({ one, list, bytes, many }) {
  return {
    one,
    list: async (users) => (await list({ users })).users,
    bytes: async (data) => (await bytes({ data })).data,
    stream: (count) => drain(many({ count })),
  };
}
