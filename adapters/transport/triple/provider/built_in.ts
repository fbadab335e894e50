import type { MethodKind } from "../../../../mod.ts";
import { type Call, type ExportedMethod, type ExportedService, serviceId } from "../../../../src/adapter.ts";

/** Its messages are bytes. It runs no filter and counts toward no limit of the application's. */
type BuiltInHandler = (call: Call) => Uint8Array | AsyncIterable<Uint8Array>;

/** One of gRPC's own services. */
export function builtInService(name: string, handlers: Record<string, [MethodKind, BuiltInHandler]>): ExportedService {
  const id = serviceId(name);
  const methods = Object.entries(handlers).map(([method, [kind, handle]]): [string, ExportedMethod] => [method, {
    service: id,
    descriptor: { name: method, javaName: method, kind, idempotent: true },
    active: true,
    invoke: (call) => Promise.resolve(call).then(handle),
  }]);
  return { id, methods: new Map(methods) };
}
