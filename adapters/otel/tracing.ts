import {
  type Attributes,
  type Context,
  context,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
  TraceFlags,
} from "@opentelemetry/api";
import type { Call, Stage } from "../../src/invoker/call.ts";
import { failureOf } from "../../src/observe/outcome.ts";
import type { ChainSite, Feature } from "../../src/ports/feature.ts";
import type { Host } from "../../src/ports/host.ts";
import { returnsStream } from "../../src/service/method.ts";
import { mapStream } from "../../src/invoker/stream.ts";
import { messageOf, randomHex } from "../../src/util/text.ts";
import { now } from "../../src/util/time.ts";
import { extract, hasTrace, inject } from "./propagation.ts";

const MAX_MESSAGE = 500;

/** A trace that is passed on as not sampled, so that later services do not draw lots again. */
function unsampled(): Span {
  return trace.wrapSpanContext({ traceId: randomHex(16), spanId: randomHex(8), traceFlags: TraceFlags.NONE });
}

function parentOf(side: ChainSite["side"], call: Call): Context {
  // What is active on a provider belongs to whatever opened the connection.
  if (side === "provider") return extract(ROOT_CONTEXT, call.sent);
  const active = context.active();
  // With no context manager, the attachments that a nested call inherits are the only link to its handler's span.
  return hasTrace(active) ? active : extract(active, call.sent);
}

function peerAttributes({ peer }: Call): Attributes {
  const [, address, port] = /^\[?(.*?)\]?:(\d+)$/.exec(peer?.address ?? "") ?? [];
  return {
    ...peer && { "network.protocol.name": peer.protocol },
    ...address && { "network.peer.address": address, "network.peer.port": Number(port) },
  };
}

function end(span: Span, call: Call, error: unknown): void {
  const code = failureOf(call, error, now());
  if (code) {
    span.setAttribute("error.type", code);
    span.setStatus({ code: SpanStatusCode.ERROR, message: messageOf(error ?? code).slice(0, MAX_MESSAGE) });
  }
  span.end();
}

export function tracing(host: Host): Feature {
  const { probability = 1 } = host.config.tracing?.sampling ?? {};
  const tracer = trace.getTracer("@dunnart/rpc");
  let warned = false;

  /** Samplers, processors and propagators are the user's code. A fault in one must not cost a call. */
  function contained<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!warned) host.log.warn("The OpenTelemetry SDK threw; calls go on without their spans", { error });
      warned = true;
    }
  }

  function intercept({ side, service, method, generic }: ChainSite, next: Stage): Stage {
    const name = `${service.name}/${generic ? "$invoke" : method.name}`;
    const kind = side === "provider" ? SpanKind.SERVER : SpanKind.CLIENT;
    const fixed: Attributes = {
      "rpc.system": "dunnart",
      "rpc.service": service.name,
      "rpc.method": method.name,
      ...service.group && { "rpc.dunnart.group": service.group },
      ...service.version && { "rpc.dunnart.version": service.version },
    };
    const streams = side === "provider" && returnsStream(method.kind);

    function begin(call: Call): Context {
      const parent = parentOf(side, call);
      const span = hasTrace(parent) || Math.random() < probability
        ? tracer.startSpan(name, { kind, attributes: { ...fixed, ...peerAttributes(call) } }, parent)
        : unsampled();
      call.onFinish((error) => contained(() => end(span, call, error)));
      const own = trace.setSpan(parent, span);
      // On a provider, this is for the calls that its handler makes.
      inject(own, call.attachments);
      return own;
    }

    return (call) => {
      const own = contained(() => begin(call));
      if (!own) return next(call);
      const result = context.with(own, () => next(call));
      if (!streams) return result;
      // A generator's body runs when it is read, not when it is called.
      return result.then((items) =>
        mapStream(items as AsyncIterable<unknown>, undefined, undefined, (step) => context.with(own, step))
      );
    };
  }

  return { intercept };
}
