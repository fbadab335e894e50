/** The most bytes in a message that we send, or that a server accepts. */
export const MAX_MESSAGE = 1024 * 1024;

export const BAD_MESSAGE = "WebSocket messages must be binary and at most 1 MiB";
