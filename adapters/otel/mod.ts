/**
 * OpenTelemetry spans for calls, on both sides, linked by W3C Trace Context. It uses `@opentelemetry/api` only: set up
 * an SDK and exporter of your choice.
 *
 * ```ts
 * import { Bootstrap } from "@dunnart/rpc";
 * import { otel } from "@dunnart/rpc/otel";
 *
 * const app = new Bootstrap().use(otel()).tracing({ sampling: { probability: 0.1 } });
 * ```
 *
 * @module
 */
import type { Adapter } from "../../src/ports/adapter.ts";
import { tracing } from "./tracing.ts";

/** Makes the `tracing` section work. */
export function otel(): Adapter {
  return { ports: { features: { tracing } } };
}
