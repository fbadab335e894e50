import { type DubboVersion, startJava } from "../support/java.ts";

export const TRI = "dunnart.interop.tri";

export interface PeerSettings {
  /** The application's. */
  name: string;
  registry?: string;
  /** The services'. */
  group?: string;
  /** A provider's. */
  port?: number;
  registerMode?: string;
  /** A consumer's. */
  url?: string;
  migrationStep?: string;
  retries?: number;
}

/** Makes one of the calls of JavaConsumer.java, and gives what Java saw. */
export type JavaCall = (name: string, argument?: string | number) => Promise<string>;

/** One JVM that hosts any number of applications on `tri`. They end with it. */
export async function startTriPeer(version: DubboVersion, properties: Record<string, boolean> = {}) {
  const jvm = startJava(version, `${TRI}.TriPeer`, { properties });
  const [, port] = await jvm.waitFor(/Commands on port (\d+)\./);

  async function command(name: string, options: object): Promise<string> {
    const body = Object.entries(options).flatMap(([key, value]) => value === undefined ? [] : [`${key}=${value}\n`]);
    const response = await fetch(`http://127.0.0.1:${port}/${name}`, { method: "POST", body: body.join("") });
    const text = await response.text();
    if (!response.ok) throw new Error(`Java: ${text}`);
    return text;
  }

  return {
    provider: (settings: PeerSettings) => command("provider", settings),
    async consumer(settings: PeerSettings): Promise<JavaCall> {
      await command("consumer", settings);
      return (name, argument) => command(name, { name: settings.name, argument });
    },
    [Symbol.asyncDispose]: () => jvm[Symbol.asyncDispose](),
  };
}
