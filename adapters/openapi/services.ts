import type { MethodDescriptor, ServiceContract } from "../../mod.ts";
import { isContract } from "../../src/service/contract.ts";
import { hasStream, type ServiceId, serviceId } from "../../src/service/method.ts";

/** A contract as it is exported. The options given to `service()` will do. */
export interface OpenApiService {
  /** The contract. */
  readonly interface: ServiceContract;
  /** Its group. */
  readonly group?: string;
  /** Its version. */
  readonly version?: string;
  /** If set, calls need a `token` header. The value stays out of the document. */
  readonly token?: string | boolean;
}

/** A contract with all its exports, which share its paths and are told apart by headers. */
export interface Service {
  readonly contract: ServiceContract;
  readonly exports: (ServiceId & { readonly hasToken: boolean })[];
}

export function fail(reason: string): never {
  throw new TypeError(`Cannot make an OpenAPI document: ${reason}`);
}

export function gatherServices(given: readonly (ServiceContract | OpenApiService)[]): Service[] {
  if (!Array.isArray(given) || given.length === 0) fail("give it an array of contracts, as in openApi([Orders])");
  const services = new Map<string, Service>();
  for (const [i, item] of given.entries()) {
    const {
      interface: contract,
      group,
      version,
      token,
    }: OpenApiService = isContract(item) ? { interface: item } : Object(item);
    if (!isContract(contract)) fail(`item ${i + 1} is neither a contract nor { interface: contract }`);
    const service: Service = services.get(contract.name) ?? { contract, exports: [] };
    if (service.contract !== contract) {
      fail(`two contracts are named ${contract.name}, and would share their paths: make a document for each`);
    }
    // A file gives the setting as text.
    const hasToken = Boolean(token) && token !== "false";
    service.exports.push({ ...serviceId(contract.name, group, version), hasToken });
    services.set(contract.name, service);
  }
  return [...services.values()];
}

/** Streams and callbacks need a connection, which `http` does not keep. */
export function isServedOverHttp({ kind, callbacks }: MethodDescriptor): boolean {
  return !hasStream(kind) && !callbacks?.length;
}
