import { checkBuffer } from "../../ngx/arguments.js";
import { type Entry, ngxFunction } from "../../ngx/declare.js";
import { failure } from "../../ngx/failure.js";
import { CertificateChain } from "../../tls/certificates.js";
import { Extension } from "../../tls/client-hello.js";
import { createRequest, responderOf, validateResponse } from "../../tls/ocsp.js";
import { bytesFromBuffer, checkNumber, isTruthy, type LuaValue } from "../../vm/index.js";
import { choicesOf, orFailure, tlsOf } from "./access.js";

const optLimit = (value: LuaValue, position: number): number =>
  isTruthy(value) ? checkNumber(value, position) : Infinity;

export const ocspEntries: readonly Entry[] = [
  ngxFunction(
    {
      path: "ocsp.get_ocsp_responder_from_der_chain",
      syntax: "url, err = ocsp.get_ocsp_responder_from_der_chain(chain, max_len?)",
      summary: "Where to ask about the chain's first certificate, if it says.",
      args: [checkBuffer, optLimit],
    },
    (_runtime, chain, limit) =>
      orFailure(() => {
        const url = responderOf(CertificateChain.fromDer(chain));
        return url !== undefined && url.length > limit ? [url.slice(0, limit), "truncated"] : url;
      }),
  ),
  ngxFunction(
    {
      path: "ocsp.create_ocsp_request",
      syntax: "request, err = ocsp.create_ocsp_request(chain, max_len?)",
      summary: "The body to post there.",
      args: [checkBuffer, optLimit],
    },
    (_runtime, chain, limit) =>
      orFailure(() => {
        const request = bytesFromBuffer(createRequest(CertificateChain.fromDer(chain)));
        return request.length > limit ? failure(`output buffer too small: ${request.length} > ${limit}`) : request;
      }),
  ),
  ngxFunction(
    {
      path: "ocsp.validate_ocsp_response",
      syntax: "ok, next_update_or_err = ocsp.validate_ocsp_response(response, chain)",
      summary: "Whether the answer is signed, is current, and says that the certificate is good.",
      args: [checkBuffer, checkBuffer],
    },
    ({ clock }, response, chain) =>
      orFailure(() => {
        const nextUpdate = validateResponse(response, CertificateChain.fromDer(chain), clock.now());
        return [true, nextUpdate && Math.floor(nextUpdate / 1000)];
      }),
  ),
  ngxFunction(
    {
      path: "ocsp.set_ocsp_status_resp",
      syntax: "ok, err = ocsp.set_ocsp_status_resp(response)",
      summary: "Staples the answer to this handshake, if the client asks for one.",
      phases: ["ssl_cert"],
      args: [checkBuffer],
    },
    (runtime, response) => {
      if (!tlsOf(runtime)!.hello!.extensions.has(Extension.StatusRequest)) return [true, "no status req"];
      choicesOf(runtime).ocspResponse = response;
      return true;
    },
  ),
];
