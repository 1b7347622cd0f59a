// Certificates and keys as Lua holds them: the opaque cdata of `ngx.ssl`.

import type { CObject } from "../../stdlib/ffi/data/cdata.js";
import type { Addressable } from "../../stdlib/ffi/data/convert.js";
import type { World } from "../../stdlib/ffi/data/world.js";
import { chainDer, chainPointer, isForeignPointer, keyDer, keyPointer } from "../../stdlib/ffi/openssl-objects.js";
import { CertificateChain, PrivateKey } from "../../tls/certificates.js";
import { Cdata, type LuaValue } from "../../vm/index.js";

/** In OpenResty it is a pointer to OpenSSL's object, and libraries cast it to one. That is made when they do. */
class OpaqueValue extends Cdata<CertificateChain | PrivateKey> implements Addressable {
  private pointer: CObject | undefined = undefined;

  placeIn(world: World): CObject {
    const { data } = this;
    if (data instanceof PrivateKey) return (this.pointer ??= keyPointer(world, data.der));
    const certificates = data.certificates.map(({ raw }) => raw);
    return (this.pointer ??= chainPointer(world, certificates));
  }
}

export const opaqueValue = (held: CertificateChain | PrivateKey): LuaValue => new OpaqueValue(held);

/** It also takes a `STACK_OF(X509) *` from ffi. */
export function chainIn(value: LuaValue): CertificateChain | undefined {
  if (isForeignPointer(value)) return CertificateChain.fromDer(chainDer(value));
  return value instanceof Cdata && value.data instanceof CertificateChain ? value.data : undefined;
}

/** It also takes an `EVP_PKEY *` from ffi. */
export function keyIn(value: LuaValue): PrivateKey | undefined {
  if (isForeignPointer(value)) return PrivateKey.fromDer(keyDer(value));
  return value instanceof Cdata && value.data instanceof PrivateKey ? value.data : undefined;
}
