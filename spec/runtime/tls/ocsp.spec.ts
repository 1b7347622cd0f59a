import { expect, test } from "vitest";
import { CertificateChain } from "../../../runtime/tls/certificates.js";
import { validateResponse } from "../../../runtime/tls/ocsp.js";
import { ISSUED_FILES } from "../../support/tls.js";

const chain = CertificateChain.fromPem(`${ISSUED_FILES["direct.pem"]}${ISSUED_FILES["root.pem"]}`);
const good = ISSUED_FILES["direct-response.der"];
const IN_FORCE = Date.UTC(2050, 0);

test("a response holds from its making to its next update", () => {
  expect(validateResponse(good, chain, IN_FORCE)).toBe(Date.parse("2126-11-30T20:38:15Z"));
  for (const year of [2020, 2130]) {
    expect(() => validateResponse(good, chain, Date.UTC(year, 0))).toThrow("OCSP_check_validity() failed");
  }
});

test("a response that another has signed is refused, though it encloses that one's certificate", () => {
  expect(() => validateResponse(ISSUED_FILES["forged-response.der"], chain, IN_FORCE)).toThrow(
    "OCSP_basic_verify() failed",
  );
});

test("a responder's own refusal is named", () => {
  expect(() => validateResponse(Buffer.from("30030a0103", "hex"), chain, IN_FORCE)).toThrow(
    "not successful (3: trylater)",
  );
});

test("damage to what is signed is always refused, in OpenSSL's words", () => {
  for (let at = good.indexOf("root"); at < good.indexOf("21261130"); at++) {
    const damaged = Buffer.from(good);
    damaged[at] ^= 0x10;
    expect(() => validateResponse(damaged, chain, IN_FORCE)).toThrow(/^\w+\(\) failed$/);
  }
});
