import { Buffer } from "node:buffer";
import { createSocket } from "node:dgram";

const [A, AAAA] = [1, 28];
const [SERVER_FAILURE, NO_SUCH_NAME] = [2, 3];

function bytesOf(address: string): Buffer {
  if (!address.includes(":")) return Buffer.from(address.split(".").map(Number));
  const [head, tail] = address.split("::").map((half) => half.split(":").filter(Boolean));
  const groups = [...head, ...Array(8 - head.length - (tail?.length ?? 0)).fill("0"), ...tail ?? []];
  return Buffer.from(groups.map((group) => group.padStart(4, "0")).join(""), "hex");
}

/** A name server on loopback that knows only what is in `names`. */
export async function startDnsServer(names: Record<string, string[]> = {}, port = 0) {
  const socket = createSocket("udp4");
  socket.on("message", (query, client) => {
    server.queries++;
    if (server.mode === "silent") return;
    const labels = [];
    let end = 12;
    for (; query[end] > 0; end += query[end] + 1) labels.push(query.toString("latin1", end + 1, end + 1 + query[end]));
    const type = query.readUInt16BE(end + 1);
    const known = server.mode === "failing" ? undefined : names[labels.join(".").toLowerCase()];
    const answers = (known ?? []).map(bytesOf).filter(({ length }) => type === (length === 4 ? A : AAAA));
    const code = server.mode === "failing" ? SERVER_FAILURE : known ? 0 : NO_SUCH_NAME;
    const header = [query[0], query[1], 0x85, 0x80 | code, 0, 1, 0, answers.length, 0, 0, 0, 0];
    // Each answer points back to the question's name, and has a lifetime of 0.
    const records = answers.flatMap((bytes) => [0xc0, 12, 0, type, 0, 1, 0, 0, 0, 0, 0, bytes.length, ...bytes]);
    socket.send(Buffer.from([...header, ...query.subarray(12, end + 5), ...records]), client.port, client.address);
  });
  await new Promise<void>((resolve) => socket.bind(port, "127.0.0.1", resolve));
  const server = {
    address: `127.0.0.1:${socket.address().port}`,
    names,
    mode: "answering" as "answering" | "failing" | "silent",
    queries: 0,
    [Symbol.asyncDispose]: () => new Promise<void>((resolve) => socket.close(resolve)),
  };
  return server;
}
