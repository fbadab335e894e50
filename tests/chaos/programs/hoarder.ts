/** Another team's application, which fills the NATS server's storage quota. */

import { connect } from "nats.ws";
import { obey } from "./shared.ts";

let connection;

await obey({
  async fill(server: string) {
    connection = await connect({ servers: server });
    await (await connection.jetstreamManager()).streams.add({ name: "hoard", subjects: ["hoard"] });
    const stored = (size: number) => connection.jetstream().publish("hoard", new Uint8Array(size)).catch(() => false);
    for (let size = 2 ** 18; size >= 1;) if (!await stored(size)) size /= 2;
  },
  empty: async () => await (await connection.jetstreamManager()).streams.delete("hoard"),
});
