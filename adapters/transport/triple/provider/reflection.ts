/** gRPC's server reflection, by which a tool such as grpcurl learns the protobuf services. */
import type { DescService } from "@bufbuild/protobuf";
import type { Dispatcher, ExportedService } from "../../../../src/adapter.ts";
import { STATUS_NAMES } from "../../../platform/grpc/headers.ts";
import { encodeFields, type Field, Fields } from "../../../platform/grpc/protobuf.ts";
import { withImports } from "../../../platform/grpc/message_json.ts";
import { messagesOf } from "../../../platform/grpc/message_schema.ts";
import { builtInService } from "./built_in.ts";
import { HEALTH, HEALTH_FILE, healthDescriptor } from "./health.ts";

/** The fields of a request, one of which is set... */
const FILE_NAMED = 3, FILE_OF_SYMBOL = 4, FILE_OF_EXTENSION = 5, EXTENSIONS_OF = 6, LIST_SERVICES = 7;
/** ...and those of a response. */
const ORIGINAL_REQUEST = 2, FILES = 4, EXTENSION_NUMBERS = 5, SERVICES = 6, ERROR = 7;

function describedServices(dispatcher: Dispatcher): DescService[] {
  const methods = [...dispatcher.services()].flatMap(({ methods }) => [...methods.values()]);
  return [...new Set(methods.flatMap(({ descriptor }) => messagesOf(descriptor)?.input.service ?? []))];
}

function answer(number: number, fields: Field[]): Field {
  return [number, encodeFields(fields)];
}

const notFound = (): Field => answer(ERROR, [[1, STATUS_NAMES.indexOf("NOT_FOUND")], [2, "not found"]]);

async function answerTo(request: Fields, services: readonly DescService[]): Promise<Field> {
  if (request.bytes(LIST_SERVICES)) {
    const names = new Set([...services.map(({ typeName }) => typeName), HEALTH]);
    return answer(SERVICES, [...names].map((name) => answer(1, [[1, name]])));
  }
  const [{ createRegistry, toBinary }, { FileDescriptorProtoSchema }] = await Promise.all([
    import("@bufbuild/protobuf"),
    import("@bufbuild/protobuf/wkt"),
  ]);
  const files = withImports(services.map(({ file }) => file));
  const registry = createRegistry(...files);
  const extensionsOf = (name: string) =>
    [...registry].filter((type) => type.kind === "extension").filter(({ extendee }) => extendee.typeName === name);

  const extended = request.text(EXTENSIONS_OF);
  if (extended) {
    if (!registry.getMessage(extended) && !extended.startsWith("grpc.health.v1.")) return notFound();
    return answer(EXTENSION_NUMBERS, [
      [1, extended],
      ...extensionsOf(extended).map(({ number }): Field => [2, number]),
    ]);
  }
  const [name, symbol] = [request.text(FILE_NAMED), request.text(FILE_OF_SYMBOL)];
  const extension = new Fields(request.bytes(FILE_OF_EXTENSION) ?? new Uint8Array());
  // A method, a field or an enum's value is found through what holds it.
  const file = (registry.get(symbol) ?? registry.get(symbol.slice(0, symbol.lastIndexOf("."))))?.file ??
    files.find(({ proto }) => proto.name === name) ??
    extensionsOf(extension.text(1)).find(({ number }) => number === extension.integer(2))?.file;
  if (file) {
    return answer(FILES, withImports([file]).map(({ proto }) => [1, toBinary(FileDescriptorProtoSchema, proto)]));
  }
  const isHealth = name === HEALTH_FILE || symbol.startsWith(HEALTH);
  return isHealth ? answer(FILES, [[1, healthDescriptor()]]) : notFound();
}

/** Both versions, which differ only in name. */
export function reflectionServices(dispatcher: Dispatcher): ExportedService[] {
  async function* converse(requests: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    for await (const request of requests) {
      yield encodeFields([
        [ORIGINAL_REQUEST, request],
        await answerTo(new Fields(request), describedServices(dispatcher)),
      ]);
    }
  }
  return ["v1", "v1alpha"].map((version) =>
    builtInService(`grpc.reflection.${version}.ServerReflection`, {
      ServerReflectionInfo: ["duplex", ({ input }) => converse(input as AsyncIterable<Uint8Array>)],
    })
  );
}
