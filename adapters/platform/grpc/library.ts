import type * as Library from "@bufbuild/protobuf";

export type Protobuf = typeof Library;

/** `@bufbuild/protobuf`, loaded at the first use of a protobuf contract, so that other applications never load it. */
export const library: { loaded?: Protobuf; load(): Promise<Protobuf> } = {
  async load() {
    return library.loaded ??= await import("@bufbuild/protobuf");
  },
};
