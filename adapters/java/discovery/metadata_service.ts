/** Dubbo's MetadataService, through which an instance tells consumers what its revision stands for. */
import { defineService, type ServiceContract, withOptions } from "../../../mod.ts";
import { type BackendHost, formatAddress } from "../../../src/adapter.ts";
import { messageOf } from "../../util.ts";
import { java } from "../types/mod.ts";
import { checkMetadata, type Instance, METADATA_V2, type MetadataInfo, TRIPLE } from "./instance.ts";
import { parseText } from "./json.ts";
import { contractV2, fromV2, type MetadataInfoV2, V2_METHOD } from "./metadata_v2.ts";
import { callTripleJson } from "./triple_json.ts";

const CALL_TIMEOUT = 5000;

const SERVICE = "org.apache.dubbo.metadata.MetadataService";

function infoType() {
  const text = java.nullable(java.string());
  const ServiceInfo = java.object("org.apache.dubbo.metadata.MetadataInfo$ServiceInfo", {
    name: java.string(),
    group: text,
    version: text,
    protocol: java.string(),
    port: java.int(),
    path: text,
    params: java.nullable(java.record(text)),
  });
  return java.object("org.apache.dubbo.metadata.MetadataInfo", {
    app: text,
    revision: text,
    services: java.record(ServiceInfo),
  });
}

export function contractV1(): ServiceContract {
  return defineService(SERVICE, {
    getMetadataInfo: { args: [java.nullable(java.string())], returns: java.nullable(infoType()), idempotent: true },
  });
}

/** One call, in the forms that the versions of the service have for it. */
interface Question {
  readonly contract: ServiceContract;
  readonly method: string;
  readonly args: unknown[];
  /** Asks version 2, if that has the method. */
  readonly askV2?: (call: Caller) => Promise<unknown>;
}

type Caller = (contract: ServiceContract, method: string, args: unknown[]) => Promise<unknown>;

/** What the instance's revision stands for. */
export async function askForMetadata(
  host: BackendHost,
  instance: Instance,
  cancelled: AbortSignal,
): Promise<MetadataInfo> {
  const { revision } = instance;
  const metadata = await ask(host, instance, cancelled, {
    contract: contractV1(),
    method: "getMetadataInfo",
    args: [revision],
    askV2: async (call) => fromV2(await call(await contractV2(), V2_METHOD, [{ revision }]) as MetadataInfoV2),
  });
  if (metadata === null) throw new Error("the instance does not know its own revision");
  return checkMetadata(metadata);
}

/** What a Java instance means to have registered now, in each of its registries. We do not serve this method. */
export async function askWhatIsOffered(
  host: BackendHost,
  instance: Instance,
  cancelled: AbortSignal,
): Promise<MetadataInfo[]> {
  const contract = defineService(SERVICE, { getMetadataInfos: { args: [], returns: java.list(infoType()) } });
  const answers = await ask(host, instance, cancelled, { contract, method: "getMetadataInfos", args: [] });
  return (answers as unknown[]).map(checkMetadata);
}

/** Asks at each place where the service may be, until one answers. */
async function ask(
  host: BackendHost,
  instance: Instance,
  cancelled: AbortSignal,
  { contract, method, args, askV2 }: Question,
): Promise<unknown> {
  // `http()` offers `tri` too, but only its JSON form.
  const hasGrpc = host.protocols.get(TRIPLE)?.visibleToJava === true;
  const failures = [];
  for (const { version, ...place } of instance.services) {
    const address = { ...place, host: instance.host, path: "" };
    const service = { name: SERVICE, group: instance.application, version };
    const call = callerAt(host, { url: formatAddress(address), group: service.group, version }, cancelled);
    const needsJson = place.protocol === TRIPLE && !hasGrpc;
    try {
      if (version === METADATA_V2) {
        if (askV2 && hasGrpc) return await askV2(call);
      } else if (needsJson) {
        const text = await callTripleJson({ address, service, method, args, timeout: CALL_TIMEOUT }, cancelled);
        return parseText(text);
      } else return await call(contract, method, args);
    } catch (error) {
      if (instance.services.length === 1 && !needsJson) throw error;
      const fix = needsJson ? " (before Dubbo 3.3 it takes only gRPC: use the adapter triple())" : "";
      failures.push(`${formatAddress(address)}: ${messageOf(error).slice(0, 200)}${fix}`);
    }
  }
  throw new Error(failures.join("; "));
}

function callerAt(
  host: BackendHost,
  target: { url: string; group: string; version: string },
  cancelled: AbortSignal,
): Caller {
  return async (contract, method, args) => {
    const settings = { ...target, timeout: CALL_TIMEOUT, retries: 0, check: false, lazy: true };
    const reference = await host.refer(contract, { ...settings, scope: "remote" });
    try {
      const proxy = reference.proxy as Record<string, (...args: unknown[]) => Promise<unknown>>;
      return await withOptions(proxy, { signal: cancelled })[method](...args);
    } finally {
      await reference.close();
    }
  };
}
