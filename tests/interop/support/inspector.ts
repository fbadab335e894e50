import { ZooKeeperConnection } from "../../../adapters/registry/zookeeper/connection.ts";
import { loadLibrary } from "../../../adapters/registry/zookeeper/library.ts";
import { Tree } from "../../../adapters/registry/zookeeper/tree.ts";

/** A session of its own, to look at nodes and to write what other programs might. */
export async function inspect(port: number, digest?: string): Promise<Tree & AsyncDisposable> {
  const options = { sessionTimeout: 60_000, handshakeTimeout: 30_000, digest, ticket: undefined };
  const connection = new ZooKeeperConnection(await loadLibrary(), { host: "127.0.0.1", port }, options);
  await connection.ready;
  return Object.assign(new Tree(connection), { [Symbol.asyncDispose]: () => connection.close() });
}
