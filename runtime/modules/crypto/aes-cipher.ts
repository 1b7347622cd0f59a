import type { CipherGCM, DecipherGCM } from "node:crypto";
import { nodeCrypto } from "../../codec/digest.js";
import { bufferFromBytes, type Bytes, bytesFromBuffer, LuaTable, type Results, tick } from "../../vm/index.js";

const BLOCK_BYTES = 16;
const GCM_IV_BYTES = 12;

export const AES_SIZES = [128, 192, 256];
export const AES_MODES = ["ecb", "cbc", "cfb1", "cfb8", "cfb128", "ofb", "ctr", "gcm"];

export class AesVariant {
  readonly keyBytes: number;
  /** As OpenSSL has it; GCM also takes other lengths. */
  readonly ivBytes: number;
  readonly algorithm: string;
  readonly authenticates: boolean;

  constructor(size: number, mode: string) {
    this.keyBytes = size / 8;
    this.authenticates = mode === "gcm";
    this.ivBytes = mode === "ecb" ? 0 : this.authenticates ? GCM_IV_BYTES : BLOCK_BYTES;
    this.algorithm = `aes-${size}-${mode === "cfb128" ? "cfb" : mode}`;
  }

  /** OpenSSL's EVP_BytesToKey, which Node does not expose. */
  deriveKeyAndIv(password: Bytes, salt: Bytes, digest: string, rounds: number): [key: Bytes, iv: Bytes] {
    let material: Bytes = "";
    for (let block: Bytes = ""; material.length < this.keyBytes + this.ivBytes; material += block) {
      block += password + salt;
      for (let round = 0; round < Math.max(rounds, 1); round++) {
        tick(4);
        block = nodeCrypto().hash(digest, bufferFromBytes(block), "binary");
      }
    }
    return [material.slice(0, this.keyBytes), material.slice(this.keyBytes, this.keyBytes + this.ivBytes)];
  }
}

/** One key and IV. Its methods give what lua-resty-string's give, error texts included. */
export class AesCipher {
  private readonly key: Buffer;
  private readonly iv: Buffer;

  /** The IV is cut, or filled with zeros, to the mode's length; for GCM, to `gcmIvBytes`. */
  constructor(
    readonly variant: AesVariant,
    key: Bytes,
    iv: Bytes,
    gcmIvBytes: number,
    private readonly pads: boolean,
  ) {
    this.key = bufferFromBytes(key);
    this.iv = Buffer.alloc(variant.authenticates ? gcmIvBytes : variant.ivBytes);
    this.iv.write(iv, "latin1");
  }

  encrypt(text: Bytes, additionalData: Bytes | undefined): Results {
    const { algorithm, authenticates } = this.variant;
    const cipher = nodeCrypto().createCipheriv(algorithm, this.key, this.iv).setAutoPadding(this.pads) as CipherGCM;
    if (authenticates && additionalData !== undefined) cipher.setAAD(bufferFromBytes(additionalData));
    const encrypted = transform(cipher, text);
    if (encrypted === undefined) return [undefined, "EVP_EncryptFinal_ex failed"];
    return authenticates ? LuaTable.fromList([encrypted, bytesFromBuffer(cipher.getAuthTag())]) : encrypted;
  }

  decrypt(text: Bytes, tag: Bytes | undefined, additionalData: Bytes | undefined): Results {
    const failure = [undefined, "EVP_DecryptFinal_ex failed"];
    const { algorithm, authenticates } = this.variant;
    const cipher = nodeCrypto().createDecipheriv(algorithm, this.key, this.iv).setAutoPadding(this.pads) as DecipherGCM;
    if (authenticates) {
      // Node would accept a shortened tag, which is easier to forge.
      if (tag === undefined || tag.length < BLOCK_BYTES) return failure;
      cipher.setAuthTag(bufferFromBytes(tag.slice(0, BLOCK_BYTES)));
      if (additionalData !== undefined) cipher.setAAD(bufferFromBytes(additionalData));
    }
    return transform(cipher, text) ?? failure;
  }
}

/** Undefined if the length, the padding or the tag is wrong. */
function transform(cipher: CipherGCM | DecipherGCM, text: Bytes): Bytes | undefined {
  tick(text.length >> 6);
  const head = bytesFromBuffer(cipher.update(bufferFromBytes(text)));
  try {
    return head + bytesFromBuffer(cipher.final());
  } catch {
    return undefined;
  }
}
