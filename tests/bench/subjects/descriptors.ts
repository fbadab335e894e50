// The service of the gRPC subjects, as protobuf descriptors, and its implementation.
import { create, createFileRegistry } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { drain, SCHEMAS, users } from "./shapes.ts";

const TYPES = { double: 1, int32: 5, bool: 8, string: 9, message: 11, bytes: 12 };
const LABELS = { single: 1, repeated: 3 };

/** A field is written as in a .proto file: `[optional | repeated] TYPE`. */
function message([name, fields]) {
  const oneofDecl = [];
  const field = Object.entries(fields).map(([name, declaration], i) => {
    const [type, rule] = declaration.split(" ").reverse();
    return {
      name,
      jsonName: name,
      number: i + 1,
      label: LABELS[rule] ?? LABELS.single,
      ...type in TYPES ? { type: TYPES[type] } : { type: TYPES.message, typeName: `.${type}` },
      ...rule === "optional" && { proto3Optional: true, oneofIndex: oneofDecl.push({ name: `_${name}` }) - 1 },
    };
  });
  return { name, field, oneofDecl };
}
const method = (name, input, output = input) => ({ name, inputType: `.${input}`, outputType: `.${output}` });

const MESSAGES = {
  User: { id: "int32", name: "string", email: "string", active: "bool", score: "double" },
  Buyer: { id: "int32", name: "string", vip: "bool", phone: "optional string" },
  Address: { country: "string", city: "string", street: "string", zip: "optional string" },
  Line: { sku: "string", title: "string", qty: "int32", price: "double" },
  Order: {
    id: "int32",
    status: "string",
    placedAt: "double",
    buyer: "Buyer",
    address: "Address",
    lines: "repeated Line",
    total: "double",
    coupon: "optional string",
    note: "optional string",
  },
  Page: { page: "int32", size: "int32", total: "int32", next: "optional string", items: "repeated Order" },
  Bytes: { data: "bytes" },
  Count: { count: "int32" },
};

export const FILES = create(FileDescriptorSetSchema, {
  file: [{
    name: "echo.proto",
    syntax: "proto3",
    messageType: Object.entries(MESSAGES).map(message),
    service: [{
      name: "Echo",
      method: [
        method("small", "User"),
        method("order", "Order"),
        method("page", "Page"),
        method("bytes", "Bytes"),
        { ...method("many", "Count", "User"), serverStreaming: true },
      ],
    }],
  }],
});

export const Echo = createFileRegistry(FILES).getService("Echo");

// Protobuf has no null, so each receiver puts back those that travelled as absent fields.
function orderWithNulls(order) {
  order.coupon ??= null;
  order.address.zip ??= null;
  return order;
}

function pageWithNulls(page) {
  page.next ??= null;
  page.items.forEach(orderWithNulls);
  return page;
}

export const implementation = {
  small: (user) => SCHEMAS.small.parse(user),
  order: (order) => SCHEMAS.order.parse(orderWithNulls(order)),
  page: (page) => SCHEMAS.page.parse(pageWithNulls(page)),
  bytes: (bytes) => bytes,
  many: ({ count }) => users(count),
};

/** The loads' methods, over a client of that service. */
export function loadsOver({ small, order, page, bytes, many }) {
  return {
    small,
    order: async (value) => orderWithNulls(await order(value)),
    page: async (value) => pageWithNulls(await page(value)),
    bytes: async (data) => (await bytes({ data })).data,
    stream: (count) => drain(many({ count })),
  };
}
