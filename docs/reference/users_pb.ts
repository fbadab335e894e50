/** The types that protobuf-es generates for a service, so that the snippet in triple.md can be type-checked. */
import type { Message } from "@bufbuild/protobuf";
import type { GenMessage, GenService } from "@bufbuild/protobuf/codegenv2";

type GetUserRequest = Message<"users.GetUserRequest"> & { id: bigint };
type User = Message<"users.User"> & { id: bigint; name: string };

export declare const UserService: GenService<{
  getUser: { methodKind: "unary"; input: GenMessage<GetUserRequest>; output: GenMessage<User> };
}>;
