// Certificates and keys as Lua holds them: the opaque cdata of `ngx.ssl`.

import { CertificateChain, PrivateKey } from "../../tls/certificates.js";
import { Cdata, type LuaValue } from "../../vm/index.js";

export const opaqueValue = (held: CertificateChain | PrivateKey): LuaValue => new Cdata(held);

export function chainIn(value: LuaValue): CertificateChain | undefined {
  return value instanceof Cdata && value.data instanceof CertificateChain ? value.data : undefined;
}

export function keyIn(value: LuaValue): PrivateKey | undefined {
  return value instanceof Cdata && value.data instanceof PrivateKey ? value.data : undefined;
}
