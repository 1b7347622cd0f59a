import { fieldsOf, optionalField, readDer, Tag } from "./der.js";

const GROUP_FIELD = 19;

export interface SessionFields {
  readonly id: Buffer;
  readonly masterKey: Buffer;
  /** The number of the curve or group that the keys were agreed on. */
  readonly group: number | undefined;
}

/** Reads a session as OpenSSL serializes it. Undefined if it is none. */
export function parseSession(serialized: Buffer | null | undefined): SessionFields | undefined {
  if (!serialized) return undefined;
  try {
    const fields = fieldsOf(readDer(serialized));
    const [, , , id, masterKey] = fields;
    if (id?.tag !== Tag.OctetString || masterKey?.tag !== Tag.OctetString) return undefined;
    const group = optionalField(fields, GROUP_FIELD)?.content;
    return { id: id.content, masterKey: masterKey.content, group: group?.readUIntBE(0, group.length) || undefined };
  } catch {
    return undefined;
  }
}
