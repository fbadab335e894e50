// Stands in for server_runtimes.ts in bundles for browsers and Workers, through the npm package's `browser` field.
export { platformTransport as webSocketTransport } from "./platform_transport.ts";
