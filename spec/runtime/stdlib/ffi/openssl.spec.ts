import { createPrivateKey, X509Certificate } from "node:crypto";
import { createServer } from "node:tls";
import { describe, expect, it } from "vitest";
import { listen, socketRuntime, TEST_TLS } from "../../../support/peers.js";
import { cases, runFfi } from "./harness.js";

const DECLARATIONS = `ffi.cdef [[
  unsigned long ERR_peek_error(void); unsigned long ERR_get_error(void); void ERR_clear_error(void);
  unsigned long ERR_get_error_all(const char **, int *, const char **, const char **, int *);
  const char *ERR_reason_error_string(unsigned long); void *EVP_MD_fetch(void *, const char *, const char *);
  void *BIO_new_file(const char *, const char *); void OPENSSL_cleanup(void);
  int OPENSSL_sk_num(void *); void *OPENSSL_sk_value(void *, int); int X509_check_private_key(void *, void *);
]]
local function fail() assert(C.EVP_MD_fetch(nil, "no such digest", nil) == nil) end `;

describe("OpenSSL's errors", () => {
  cases([
    [
      "wait for Lua to read them, in order and with their details",
      `${DECLARATIONS} C.ERR_clear_error() fail() C.BIO_new_file("/no/such/file", "r")
       local detail, first = ffi.new "const char *[1]", C.ERR_peek_error()
       local same = C.ERR_get_error_all(nil, nil, nil, detail, nil) == first
       return same, ffi.string(C.ERR_reason_error_string(first)), ffi.string(detail[0]):match "no such digest",
         bit.tohex(C.ERR_get_error(), 8), ffi.string(C.ERR_reason_error_string(C.ERR_get_error())), C.ERR_get_error()`,
      "true unsupported no such digest 80000002 no such file 0ULL",
    ],
  ]);

  it("do not reach Node's crypto", () => {
    expect(runFfi(`${DECLARATIONS} fail()`)).toBe("");
    expect(createPrivateKey(TEST_TLS.key).type).toBe("private");
  });

  it("do not reach a TLS connection", async () => {
    const { port } = await listen(createServer(TEST_TLS, (socket) => socket.on("error", () => {}).pipe(socket)));
    const output = await socketRuntime(port).lines(`local ffi = require "ffi" local C = ffi.C ${DECLARATIONS}
      local sock = assert(ngx.socket.connect("127.0.0.1", PORT))
      fail() assert(sock:sslhandshake())
      for i = 1, 3 do fail() sock:send(i .. "\\n") fail() show(sock:receive()) end
      show(C.ERR_peek_error() ~= 0)`);
    expect(output).toEqual(["'1'", "'2'", "'3'", "true"]);
  });
});

cases([
  [
    "ffi.load of crypto gives Node's own, which may not be shut down",
    `${DECLARATIONS} return ffi.load("crypto").ERR_get_error == C.ERR_get_error, failure(function() C.OPENSSL_cleanup() end)`,
    "true OPENSSL_cleanup is not supported: Node uses the same OpenSSL",
  ],
  [
    "what lua-resty-core declares is declared",
    `return ffi.typeof "u_char", ffi.offsetof("ngx_str_t", "data"), ffi.sizeof "ngx_http_request_t *", C.free(nil)`,
    "ctype<unsigned char> 8 8",
  ],
  [
    "nginx's string functions are there",
    `ffi.cdef "intptr_t ngx_atoi(const char *, size_t), ngx_hextoi(const char *, size_t);"
     ffi.cdef "char *ngx_hex_dump(char *, const char *, size_t);"
     local out = ffi.new "char[4]"
     return C.ngx_hex_dump(out, "\\0\\254", 2) - out, ffi.string(out, 4), C.ngx_atoi("123x", 3), C.ngx_atoi("-1", 2),
       C.ngx_hextoi("fF", 2), C.ngx_atoi("9223372036854775808", 19)`,
    "4 00fe 123LL -1LL 255LL -1LL",
  ],
]);

it("casts ngx.ssl's certificates and keys to OpenSSL's pointers, and takes those back", async () => {
  const server = createServer({ ...TEST_TLS, requestCert: true, rejectUnauthorized: false }, (socket) => {
    socket.on("error", () => {}).end(`${socket.getPeerCertificate().fingerprint}\n`);
  });
  const output = await socketRuntime((await listen(server)).port).lines(`
    local ffi, ssl = require "ffi", require "ngx.ssl" local C = ffi.C ${DECLARATIONS}
    local chain, key = ssl.parse_pem_cert [[${TEST_TLS.cert}]], ssl.parse_pem_priv_key [[${TEST_TLS.key}]]
    local stack, pkey = ffi.cast("void *", chain), ffi.cast("void *", key)
    show(C.OPENSSL_sk_num(stack) > 0, C.X509_check_private_key(C.OPENSSL_sk_value(stack, 0), pkey))
    local sock = assert(ngx.socket.connect("127.0.0.1", PORT))
    assert(sock:setclientcert(stack, pkey))
    assert(sock:sslhandshake())
    show(sock:receive())`);
  expect(output).toEqual(["true 1", `'${new X509Certificate(TEST_TLS.cert).fingerprint}'`]);
});
