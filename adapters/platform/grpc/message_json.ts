import type { DescFile, DescMessage, Registry } from "@bufbuild/protobuf";
import { RpcError } from "../../../mod.ts";
import { messageOf } from "../../util.ts";
import type { JsonForm } from "../http/json_form.ts";
import { library } from "./library.ts";
import { toMessage } from "./to_message.ts";

/** Protobuf's own JSON mapping for a message. An `Any` in it may hold the types of `file` and of what that imports. */
export function messageJson(message: DescMessage, file: DescFile): JsonForm {
  let registry: Registry | undefined;
  const options = () => ({ registry: registry ??= library.loaded!.createRegistry(...withImports([file])) });
  const failure = (verb: string, cause: unknown): RpcError =>
    new RpcError("serialization", `Cannot ${verb} a ${message.typeName}: ${messageOf(cause)}`, { cause });
  return {
    load: () => library.loaded ? undefined : library.load(),
    read(json, part) {
      try {
        // Our JSON reader gives a bigint past 2⁵³, which protobuf takes as text.
        const text = JSON.stringify(json, (_key, value) => typeof value === "bigint" ? `${value}` : value);
        return library.loaded!.fromJsonString(message, text, { ...options(), ignoreUnknownFields: part === "reply" });
      } catch (cause) {
        throw failure("decode", cause);
      }
    },
    write(value) {
      try {
        return library.loaded!.toJson(message, toMessage(message, value), options());
      } catch (cause) {
        throw failure("encode", cause);
      }
    },
  };
}

/** The files, each ahead of those that it imports. */
export function withImports(roots: readonly DescFile[]): DescFile[] {
  const files = new Set(roots);
  for (const { dependencies } of files) for (const imported of dependencies) files.add(imported);
  return [...files];
}
