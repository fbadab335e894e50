/** One reason why a schema refused a value. */
export interface SchemaIssue {
  /** What is wrong. */
  readonly message: string;
  /** Where in the value. */
  readonly path?: ReadonlyArray<PropertyKey | { readonly key: PropertyKey }> | undefined;
}

/** A schema's verdict: the value to use, or the issues. */
export type SchemaResult<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | { readonly issues: ReadonlyArray<SchemaIssue> };

/** Any Standard Schema: zod, Valibot, ArkType and others. */
export interface Schema<Input = unknown, Output = Input> {
  /** The properties that the standard defines. */
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
    readonly types?: { readonly input: Input; readonly output: Output } | undefined;
  };
}

/**
 * The type that a schema accepts (`"input"`) or gives (`"output"`).
 * @ignore
 */
export type Infer<S, Side extends "input" | "output"> = S extends Schema<infer Input, infer Output>
  ? (Side extends "input" ? Input : Output)
  : never;
