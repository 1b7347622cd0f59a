import { decodeBase64 } from "../../runtime/codec/base64.js";
import type { HeaderList } from "../../runtime/request/header-list.js";
import type { Bytes } from "../../runtime/vm/index.js";

/** What a request's header for Basic authentication says, if it is well formed. */
export function basicCredentials(headers: HeaderList): { readonly user: Bytes; readonly password: Bytes } | undefined {
  const encoded = /^basic +(.+)/is.exec(headers.get("Authorization") ?? "")?.[1];
  const match = /^([^:]+):(.*)/s.exec(decodeBase64(encoded ?? "", "base64") ?? "");
  return match ? { user: match[1], password: match[2] } : undefined;
}
