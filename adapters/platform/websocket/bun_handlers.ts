/** What `upgrade` leaves in a Bun socket's `data`, for the handlers to pass that socket's events to. */
export interface BunSocketEvents {
  open(socket: unknown): void;
  message(message: unknown): void;
  drain(): void;
  close(): void;
}

const eventsOf = (socket: object) => (socket as { data: BunSocketEvents }).data;

/**
 * The `websocket` option that `Bun.serve` needs to mount a provider:
 * `Bun.serve({ fetch: (request, server) => app.fetch(request, server), websocket: bunWebSocket })`.
 */
export const bunWebSocket: {
  readonly maxPayloadLength: number;
  readonly backpressureLimit: number;
  open(socket: object): void;
  message(socket: object, message: unknown): void;
  drain(socket: object): void;
  close(socket: object): void;
} = {
  maxPayloadLength: 1048576,
  // Past this limit Bun drops messages. The protocol bounds the backlog itself, by the payload setting.
  backpressureLimit: 0x7fffffff,
  open: (socket) => eventsOf(socket).open(socket),
  message: (socket, message) => eventsOf(socket).message(message),
  drain: (socket) => eventsOf(socket).drain(),
  close: (socket) => eventsOf(socket).close(),
};
