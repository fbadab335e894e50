/** W3C Trace Context in attachments. The API alone has no propagator, and an SDK may have registered none. */
import { type Context, createTraceState, isSpanContextValid, propagation, trace } from "@opentelemetry/api";
import type { Attachments } from "../../src/invoker/invocation.ts";

/** A later version may add fields after these. */
const TRACEPARENT = /^(?!ff)([\da-f]{2})-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})(-.*)?$/;

export function hasTrace(context: Context): boolean {
  const span = trace.getSpanContext(context);
  return span !== undefined && isSpanContextValid(span);
}

/** The registered propagator goes first, for baggage and any other format that it knows. */
export function extract(base: Context, attachments: Attachments | undefined): Context {
  if (!attachments) return base;
  const context = propagation.extract(base, attachments);
  const [, version, traceId, spanId, flags, more] = TRACEPARENT.exec(attachments.traceparent ?? "") ?? [];
  if (hasTrace(context) || !version || (version === "00" && more)) return context;
  const { tracestate } = attachments;
  const traceState = tracestate ? createTraceState(tracestate) : undefined;
  const parent = { traceId, spanId, traceFlags: parseInt(flags, 16), traceState, isRemote: true };
  return isSpanContextValid(parent) ? trace.setSpanContext(context, parent) : context;
}

export function inject(context: Context, attachments: Attachments): void {
  propagation.inject(context, attachments);
  if (!hasTrace(context)) return;
  const { traceId, spanId, traceFlags, traceState } = trace.getSpanContext(context)!;
  attachments.traceparent = `00-${traceId}-${spanId}-${(traceFlags & 0xff).toString(16).padStart(2, "0")}`;
  const state = traceState?.serialize();
  if (state) attachments.tracestate = state;
  else delete attachments.tracestate;
}
