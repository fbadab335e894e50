// Bare Deno.serve or Bun.serve, with no framework. It takes the same requests as Dunnart's `http`.
import { SCHEMAS } from "./shapes.ts";

async function fetch(request) {
  const { url } = request;
  try {
    const [value] = await request.json();
    return Response.json(SCHEMAS[url.slice(url.lastIndexOf("/") + 1)].parse(value));
  } catch {
    return new Response(null, { status: 400 });
  }
}

export function serve(port, variant) {
  const address = { hostname: "127.0.0.1", port };
  if (variant === "bun") globalThis.Bun.serve({ ...address, fetch });
  else Deno.serve({ ...address, onListen() {} }, fetch);
}
