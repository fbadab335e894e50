import type { DescField, DescMessage, Message } from "@bufbuild/protobuf";
import { library } from "./library.ts";

type Fields = Record<string, unknown>;

const TIMESTAMP = "google.protobuf.Timestamp";

/** Built-in classes that keep their content out of their fields. */
const FIELDLESS: ReadonlySet<string> = new Set(["Date", "Map", "Set", "Promise", "Array"]);

/**
 * Completes a message from some of its fields. The library must have been loaded. Its `create` alone would make an
 * empty message of a Date, a Map or a promise, so these are refused first.
 */
export function toMessage(type: DescMessage, value: unknown): Message {
  if (typeof value !== "object" || value === null) throw new TypeError("give an object");
  checkMessage(type, value, "");
  return library.loaded!.create(type, value as Fields);
}

function checkMessage(type: DescMessage, value: unknown, path: string): void {
  // Wrapper types are given as their scalar, and Struct as any JSON.
  if (typeof value !== "object" || value === null) return;
  const isComplete = (value as Fields).$typeName === type.typeName;
  if (isComplete) return;
  refuseFieldless(value, path, type.typeName === TIMESTAMP ? "use timestampFromDate" : `give a ${type.typeName}`);
  if (type.typeName.startsWith("google.protobuf.")) return;
  for (const field of type.fields) {
    if (field.message || field.fieldKind === "map") checkField(field, value as Fields, path);
  }
}

function checkField(field: DescField, parent: Fields, parentPath: string): void {
  const value = valueOf(field, parent);
  if (typeof value !== "object" || value === null) return;
  const path = parentPath ? `${parentPath}.${field.localName}` : field.localName;
  if (field.fieldKind === "message") return checkMessage(field.message, value, path);
  if (field.fieldKind === "map") refuseFieldless(value, path, "give a plain object");
  if (!field.message) return;
  for (const [key, item] of Object.entries(value)) checkMessage(field.message, item, `${path}[${key}]`);
}

function valueOf({ oneof, localName }: DescField, parent: Fields): unknown {
  if (!oneof) return parent[localName];
  const choice = parent[oneof.localName] as Fields | undefined;
  return choice?.case === localName ? choice.value : undefined;
}

function refuseFieldless(value: object, path: string, fix: string): void {
  if (Object.getPrototypeOf(value) === Object.prototype) return;
  const className = Object.prototype.toString.call(value).slice("[object ".length, -1);
  if (FIELDLESS.has(className)) throw new TypeError(`${path || "the message"}: ${className} cannot be sent: ${fix}`);
}
