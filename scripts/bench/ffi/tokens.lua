---Verifies signed tokens as the JWT libraries do: it reads the key anew each time, and leaves the freeing to ffi.gc.
local ffi = require("ffi")
local C = ffi.C

ffi.cdef([[
  void *BIO_new_mem_buf(const void *bytes, int length);
  int BIO_free(void *bio);
  void *PEM_read_bio_PUBKEY(void *bio, void *key, void *ask, void *passphrase);
  void EVP_PKEY_free(void *key);
  void *EVP_MD_CTX_new(void);
  void EVP_MD_CTX_free(void *context);
  const void *EVP_sha256(void);
  int EVP_DigestVerifyInit(void *context, void *key_context, const void *digest, void *engine, void *key);
  int EVP_DigestVerify(void *context, const char *signature, size_t signature_length, const char *text, size_t length);
]])

local decode = require("ngx.base64").decode_base64url

---A failure leaves its errors in OpenSSL's queue, as a careless library would.
---@param pem string an RSA public key
---@param token string
---@return boolean
return function(pem, token)
  local text, encoded = token:match("^(.*)%.(.*)$")
  local signature = decode(encoded)
  local bio = ffi.gc(C.BIO_new_mem_buf(pem, #pem), C.BIO_free)
  local key = ffi.gc(C.PEM_read_bio_PUBKEY(bio, nil, nil, nil), C.EVP_PKEY_free)
  local context = ffi.gc(C.EVP_MD_CTX_new(), C.EVP_MD_CTX_free)
  assert(key ~= nil and C.EVP_DigestVerifyInit(context, nil, C.EVP_sha256(), nil, key) == 1)
  return C.EVP_DigestVerify(context, signature, #signature, text, #text) == 1
end
