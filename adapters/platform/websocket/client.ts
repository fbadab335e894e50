import { type Address, formatAddress, hostPort } from "../../../src/ports/address.ts";
import type { DialOptions, Link } from "../../../src/ports/transport.ts";
import { quote } from "../../../src/util/text.ts";
import { socketTransport } from "../sockets/mod.ts";
import { FramedLink } from "./framed_link.ts";
import { acceptKey, encode, hasToken, type Head, readHead } from "./handshake.ts";

function problemWith(response: Head, body: Uint8Array, key: string): string | undefined {
  if (!/^HTTP\/1\.1 101\b/.test(response.firstLine)) {
    const plain = body.length > 0 && response.get("content-type")?.startsWith("text/plain");
    const detail = plain ? `: ${new TextDecoder().decode(body.subarray(0, 200))}` : "";
    return `the server answered ${quote(response.firstLine.replace(/^HTTP\/\S+ /, "") + detail)}${
      / 405\b/.test(response.firstLine) ? "; if its protocol is http, use http://" : ""
    }`;
  }
  const valid = hasToken(response.get("upgrade"), "websocket") && hasToken(response.get("connection"), "upgrade") &&
    response.get("sec-websocket-accept") === acceptKey(key) &&
    !response.get("sec-websocket-extensions") && !response.get("sec-websocket-protocol");
  return valid ? undefined : "the server's answer is not a valid WebSocket handshake";
}

export async function connect(address: Address, options: DialOptions): Promise<Link> {
  const { signal } = options;
  // Parsing escapes whatever in the path could break out of the request line.
  const url = new URL(`${address.tls ? "https" : "http"}://${hostPort(address.host, address.port)}`);
  url.pathname = address.path;
  const key = btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(16))));
  const socket = await socketTransport.connect(address, options);
  const hungUp = `the server hung up${address.tls ? "" : "; if it serves TLS, connect with wss://"}`;

  return new Promise((resolve, reject) => {
    const abort = () => fail("");
    function fail(reason: string, cause?: Error): undefined {
      signal.removeEventListener("abort", abort);
      socket.destroy();
      reject(signal.reason ?? new Error(`Cannot connect to ${formatAddress(address)}: ${reason}`, { cause }));
    }
    if (signal.aborted) return abort();
    signal.addEventListener("abort", abort);

    readHead(socket, {
      head(response, rest) {
        const problem = problemWith(response, rest, key);
        if (problem) return fail(problem);
        signal.removeEventListener("abort", abort);
        const link = new FramedLink(socket, "client");
        resolve(link);
        return link;
      },
      malformed: () =>
        fail(
          `the server did not answer in HTTP; check that it serves ${address.tls ? "wss" : "ws, and not TLS (wss)"}`,
        ),
      close: (error) => fail(error?.message.startsWith("TLS") ? error.message : hungUp, error),
    });
    socket.write(encode(
      `GET ${url.pathname} HTTP/1.1\r\nHost: ${url.host}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n` +
        `Sec-WebSocket-Key: ${key}\r\nSec-WebSocket-Version: 13\r\n\r\n`,
    ));
  });
}
