// As much of ASN.1's DER as sessions, chains and OCSP need. Node reads certificates and keys, but no other structure.

export enum Tag {
  Integer = 0x02,
  OctetString = 0x04,
  Null = 0x05,
  ObjectId = 0x06,
  Sequence = 0x30,
  /** `[0]`. Add n for `[n]`. */
  Explicit = 0xa0,
}

export interface DerValue {
  readonly tag: number;
  readonly content: Buffer;
  /** With the tag and the length. */
  readonly raw: Buffer;
}

/** The value that the data begins with. It throws a RangeError if that is not whole. */
export function readDer(data: Buffer): DerValue {
  const first = data.readUInt8(1);
  const width = first < 0x80 ? 0 : first - 0x80;
  const end = 2 + width + (first < 0x80 ? first : data.readUIntBE(2, width));
  if (end > data.length) throw new RangeError("a DER value is cut short");
  return { tag: data[0], content: data.subarray(2 + width, end), raw: data.subarray(0, end) };
}

export function fieldsOf({ content }: DerValue): DerValue[] {
  const fields: DerValue[] = [];
  for (let at = 0; at < content.length; at += fields.at(-1)!.raw.length) fields.push(readDer(content.subarray(at)));
  return fields;
}

/** What the field `[index]` holds, if it is there. */
export function optionalField(fields: readonly DerValue[], index: number): DerValue | undefined {
  const field = fields.find(({ tag }) => tag === Tag.Explicit + index);
  return field && readDer(field.content);
}

/** For contents of up to 64 KiB. */
export function writeDer(tag: Tag, ...parts: Buffer[]): Buffer {
  const content = Buffer.concat(parts);
  const { length } = content;
  const lengthBytes = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...lengthBytes]), content]);
}
