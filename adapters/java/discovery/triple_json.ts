/** One call in the JSON form of Triple, which Dubbo takes from 3.3. It needs no adapter, and so serves MetadataService. */
import type { ServiceId } from "../../../mod.ts";
import { hostPort } from "../../util.ts";

const MAX_REPLY_BYTES = 8 * 1024 * 1024;

interface TripleCall {
  readonly address: { readonly host: string; readonly port: number; readonly tls: boolean };
  readonly service: Omit<ServiceId, "key">;
  readonly method: string;
  readonly args: readonly unknown[];
  readonly timeout: number;
}

function limited(): TransformStream<Uint8Array, Uint8Array> {
  let size = 0;
  return new TransformStream({
    transform(chunk, output) {
      size += chunk.length;
      if (size > MAX_REPLY_BYTES) throw new Error(`the reply is over ${MAX_REPLY_BYTES} bytes`);
      output.enqueue(chunk);
    },
  });
}

/** Gives the text of the result. */
export async function callTripleJson(call: TripleCall, cancelled: AbortSignal): Promise<string> {
  const { address: { host, port, tls }, service: { name, group, version }, method, args, timeout } = call;
  cancelled.throwIfAborted();
  const request = new AbortController();
  const abort = () => request.abort();
  const timer = setTimeout(abort, timeout);
  cancelled.addEventListener("abort", abort);
  try {
    const response = await fetch(`${tls ? "https" : "http"}://${hostPort(host, port)}/${name}/${method}`, {
      method: "POST",
      headers: { "content-type": "application/json", "tri-service-group": group, "tri-service-version": version },
      body: JSON.stringify(args),
      redirect: "error",
      signal: request.signal,
    });
    const text = await new Response(response.body?.pipeThrough(limited())).text();
    if (!response.ok) throw new Error(`it answered with status ${response.status}`);
    return text;
  } finally {
    clearTimeout(timer);
    cancelled.removeEventListener("abort", abort);
  }
}
