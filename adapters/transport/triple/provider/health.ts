/** `grpc.health.v1.Health`, which balancers and Kubernetes ask. */
import { RpcError } from "../../../../mod.ts";
import type { Call, Dispatcher, ExportedService } from "../../../../src/adapter.ts";
import { encodeFields, type Field, Fields } from "../../../platform/grpc/protobuf.ts";
import { builtInService } from "./built_in.ts";

export const HEALTH = "grpc.health.v1.Health";

const STATUSES = ["UNKNOWN", "SERVING", "NOT_SERVING", "SERVICE_UNKNOWN"] as const;
type Status = typeof STATUSES[number];

/** A watcher learns within this time that a service has come or gone. */
const WATCH_EVERY = 1000;

function replyOf(status: Status): Uint8Array {
  return encodeFields([[1, STATUSES.indexOf(status)]]);
}

export class Health {
  readonly service: ExportedService = builtInService(HEALTH, {
    Check: ["unary", (call) => this.#check(call)],
    Watch: ["server-stream", (call) => this.#watch(call)],
  });
  readonly #dispatcher: Dispatcher;
  readonly #watchers = new Set<() => void>();
  #stopping = false;

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
  }

  /** From now on nothing is serving. Watchers are told, and their streams end so that they do not hold up the stop. */
  stop(): void {
    this.#stopping = true;
    for (const wake of this.#watchers) wake();
  }

  /** A probe has no credentials, so a caller that was not admitted may ask, but only about the server as a whole. */
  #statusFor({ args, peer }: Call): Status {
    const name = new Fields(args[0] as Uint8Array).text(1);
    const isKnown = name === "" || (peer && [...this.#dispatcher.services()].some(({ id }) => id.name === name));
    if (!isKnown) return "SERVICE_UNKNOWN";
    return this.#stopping ? "NOT_SERVING" : "SERVING";
  }

  #check(call: Call): Uint8Array {
    const status = this.#statusFor(call);
    if (status !== "SERVICE_UNKNOWN") return replyOf(status);
    throw new RpcError("application", "The server has no such service", { applicationCode: "NOT_FOUND", status: 404 });
  }

  async *#watch(call: Call): AsyncIterable<Uint8Array> {
    let told: Status | undefined;
    while (!call.cancelled) {
      const isLast = this.#stopping;
      const status = this.#statusFor(call);
      if (status !== told) yield replyOf(told = status);
      if (isLast) return;
      if (!this.#stopping && !call.cancelled) await this.#pause(call);
    }
  }

  #pause(call: Call): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        call.offCancel(wake);
        this.#watchers.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, WATCH_EVERY);
      call.onCancel(wake);
      this.#watchers.add(wake);
    });
  }
}

export const HEALTH_FILE = "grpc/health/v1/health.proto";

/** The `FileDescriptorProto` of the service, for reflection. The numbers are those of descriptor.proto. */
export function healthDescriptor(): Uint8Array {
  const [OPTIONAL, STRING, ENUM] = [1, 9, 14];
  const [request, response] = ["HealthCheckRequest", "HealthCheckResponse"];
  const nested = (number: number, ...fields: Field[]): Field => [number, encodeFields(fields)];
  const inPackage = (name: string): string => `.grpc.health.v1.${name}`;
  const onlyField = (name: string, ...type: Field[]): Field => nested(2, [1, name], [3, 1], [4, OPTIONAL], ...type);
  const method = (name: string, streams: number): Field =>
    nested(2, [1, name], [2, inPackage(request)], [3, inPackage(response)], [6, streams]);
  const statuses = nested(4, [1, "ServingStatus"], ...STATUSES.map((name, i) => nested(2, [1, name], [2, i])));
  return encodeFields([
    [1, HEALTH_FILE],
    [2, "grpc.health.v1"],
    nested(4, [1, request], onlyField("service", [5, STRING])),
    nested(4, [1, response], onlyField("status", [5, ENUM], [6, inPackage(`${response}.ServingStatus`)]), statuses),
    nested(6, [1, "Health"], method("Check", 0), method("Watch", 1)),
    [12, "proto3"],
  ]);
}
