/** What the operations endpoint and the tools that read it must agree on. */

/** The parameter of a provider's record that holds its endpoint's `host:port`, as bound. */
export const OPERATIONS_PARAMETER = "dunnart.operations";

export const QOS_DEFAULTS = { qosHost: "127.0.0.1", qosPort: 22222 } as const;
