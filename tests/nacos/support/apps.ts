import { allAdapters } from "../../../adapters/all.ts";
import { Bootstrap, defineService } from "../../../mod.ts";
import { z } from "zod";

export const Who = defineService("test.Who", { name: { args: [], returns: z.string() } });

/** An application on a registry, with every line of its log in `lines`. */
export function application(name: string, registry, { lines = [] as string[], ...settings } = {}) {
  const keep = (level) => (message, fields) =>
    void lines.push(`${level} ${message} ${Deno.inspect(fields, { depth: 9 })}`);
  return new Bootstrap().use(...allAdapters())
    .logger({ debug: keep("debug"), info: keep("info"), warn: keep("warn"), error: keep("error") })
    .application({ name, shutwait: 100, ...settings })
    .registry(typeof registry === "string" ? { address: registry } : registry)
    .consumer({ timeout: 20_000, connectTimeout: 20_000 });
}

/** A provider that answers with `answer`. */
export async function provider(answer: string, registry, { protocol = "tcp", service = {}, ...settings } = {}) {
  const app = await application("who", registry, settings).protocol({ name: protocol, port: 0 })
    .service({ interface: Who, ref: { name: () => answer }, warmup: 0, ...service }).start();
  return Object.assign(app, { port: Number(new URL(app.addresses()[0]).port) });
}

export async function consumer(registry, { reference = {}, ...settings } = {}) {
  const app = await application("asker", registry, settings)
    .reference({ interface: Who, check: false, loadbalance: "roundrobin", retries: 0, ...reference }).start();
  const who = app.getCache().get(Who);
  async function shares(calls = 8): Promise<Record<string, number>> {
    const counts = {};
    for (let i = 0; i < calls; i++) {
      const name = await who.name();
      counts[name] = (counts[name] ?? 0) + 1;
    }
    return counts;
  }
  return Object.assign(app, { who, shares });
}
