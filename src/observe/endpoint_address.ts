/** Where operations endpoints are, as both they and the tools that read them know it. */

/** The parameter of a provider's record that holds its endpoint's `host:port`, as bound. */
export const OPERATIONS_PARAMETER = "dunnart.operations";

export const QOS_DEFAULTS = { qosHost: "127.0.0.1", qosPort: 22222 } as const;
