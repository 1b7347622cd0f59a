// OpenSSL's names for the numbers in a handshake. Node has no way to ask for them.

const byNumber = (list: string): ReadonlyMap<number, string> =>
  new Map(list.split(/\s+/).map((entry) => [parseInt(entry, 16), entry.slice(5)]));

const CIPHERS = `1301:TLS_AES_128_GCM_SHA256 1302:TLS_AES_256_GCM_SHA384 1303:TLS_CHACHA20_POLY1305_SHA256
  1304:TLS_AES_128_CCM_SHA256 1305:TLS_AES_128_CCM_8_SHA256 00ff:TLS_EMPTY_RENEGOTIATION_INFO_SCSV
  5600:TLS_FALLBACK_SCSV
  002f:AES128-SHA 0035:AES256-SHA 003c:AES128-SHA256 003d:AES256-SHA256 009c:AES128-GCM-SHA256 009d:AES256-GCM-SHA384
  c009:ECDHE-ECDSA-AES128-SHA c00a:ECDHE-ECDSA-AES256-SHA c013:ECDHE-RSA-AES128-SHA c014:ECDHE-RSA-AES256-SHA
  c023:ECDHE-ECDSA-AES128-SHA256 c024:ECDHE-ECDSA-AES256-SHA384 c027:ECDHE-RSA-AES128-SHA256
  c028:ECDHE-RSA-AES256-SHA384 c02b:ECDHE-ECDSA-AES128-GCM-SHA256 c02c:ECDHE-ECDSA-AES256-GCM-SHA384
  c02f:ECDHE-RSA-AES128-GCM-SHA256 c030:ECDHE-RSA-AES256-GCM-SHA384 cca8:ECDHE-RSA-CHACHA20-POLY1305
  cca9:ECDHE-ECDSA-CHACHA20-POLY1305`;

const GROUPS = `0013:prime192v1 0015:secp224r1 0016:secp256k1 0017:prime256v1 0018:secp384r1 0019:secp521r1
  001a:brainpoolP256r1 001b:brainpoolP384r1 001c:brainpoolP512r1 001d:X25519 001e:X448 0100:ffdhe2048 0101:ffdhe3072
  0102:ffdhe4096 0103:ffdhe6144 0104:ffdhe8192 11ec:X25519MLKEM768`;

/** Gives the function that writes a list of numbers as nginx does, with the unknown ones in hexadecimal. */
function namer(list: string): (numbers: readonly number[]) => string {
  let names: ReadonlyMap<number, string> | undefined;
  const nameOf = (number: number) =>
    (names ??= byNumber(list)).get(number) ?? `0x${number.toString(16).padStart(4, "0")}`;
  return (numbers) => numbers.map(nameOf).join(":");
}

export const cipherNames = namer(CIPHERS);
export const groupNames = namer(GROUPS);
