-- The ways to prove a password, under the names of their client plugins.

---@class resty.WireCrypto
---@field xor fun(data: string, key: string): string the key repeats
---@field sha256 fun(data: string): string
---@field encrypt_rsa fun(public_key: string, data: string): string with OAEP
---@field sign_with_password fun(password: string, message: string): string with Ed25519
---@field sign_with_seed fun(seed: string, message: string): string likewise
---@field derive_seed fun(password: string, salt: string, rounds: integer): string with PBKDF2 and SHA-512
---@field random fun(length: integer): string
local crypto = ...

local sha1, sha256, xor = ngx.sha1_bin, crypto.sha256, crypto.xor
local band, bxor, lshift = bit.band, bit.bxor, bit.lshift

local SCRAMBLE_LENGTH = 20
---The worker does nothing else while it derives a key.
local MAX_PARSEC_ROUNDS = 2 ^ 20

---Answers more data from the server, or gives `nil` if it needs no answer, or `nil, err`.
---@alias resty.mysql.Reply fun(data: string): string?, string?

---@alias resty.mysql.Link "tls" | "unix" | "tcp"

---Gives the first answer to a scramble.
---@alias resty.mysql.Method fun(password: string, scramble: string, link: resty.mysql.Link): string, function?

---@type table<string, resty.mysql.Method>
local methods = {}

function methods.mysql_native_password(password, scramble)
  local digest = sha1(password)
  return password == "" and "" or xor(digest, sha1(scramble:sub(1, SCRAMBLE_LENGTH) .. sha1(digest)))
end

function methods.mysql_clear_password(password)
  return password .. "\0"
end

---@param password string
---@param scramble string
---@param public_key string
---@return string?
---@return string? err
local function encrypted(password, scramble, public_key)
  local ok, result = pcall(crypto.encrypt_rsa, public_key, xor(password .. "\0", scramble:sub(1, SCRAMBLE_LENGTH)))
  if not ok then
    return nil, "encode password packet: " .. result
  end
  return result
end

---Unlike its successor, it does not trust a unix socket.
function methods.sha256_password(password, scramble, link)
  if link == "tls" or password == "" then
    return password .. "\0"
  end
  local SEND_ME_YOUR_KEY = "\1"
  return SEND_ME_YOUR_KEY, function(public_key)
    return encrypted(password, scramble, public_key)
  end
end

function methods.caching_sha2_password(password, scramble, link)
  local ACCEPTED, NOT_CACHED, SEND_ME_YOUR_KEY = "\3", "\4", "\2"
  local digest = sha256(password)
  local proof = password == "" and "" or xor(digest, sha256(sha256(digest) .. scramble:sub(1, SCRAMBLE_LENGTH)))
  return proof, function(data)
    if data == ACCEPTED then
      return nil
    elseif data == NOT_CACHED then
      return link == "tcp" and SEND_ME_YOUR_KEY or password .. "\0"
    end
    return encrypted(password, scramble, data)
  end
end

function methods.client_ed25519(password, scramble)
  return crypto.sign_with_password(password, scramble:sub(1, 32))
end

---An empty answer asks for the salt.
function methods.parsec(password, scramble)
  return "", function(data)
    local factor, salt = data:match "^P(.)(.+)"
    if not factor then
      return nil, "malformed packet"
    end
    local rounds = 1024 * 2 ^ factor:byte()
    if rounds > MAX_PARSEC_ROUNDS then
      return nil, "parsec asks for more than " .. MAX_PARSEC_ROUNDS .. " rounds"
    end
    local seed, nonce = crypto.derive_seed(password, salt, rounds), crypto.random(32)
    return nonce .. crypto.sign_with_seed(seed, scramble:sub(1, 32) .. nonce)
  end
end

---MariaDB's PAM plugin, whose first question is for the password.
function methods.dialog(password)
  return password .. "\0", function(question)
    return nil, "auth plugin dialog can give only the password, but the server asks: " .. question:sub(2)
  end
end

---The hash of MySQL 3.23.
---@param text string
---@return integer, integer
local function old_hash(text)
  local first, second, sum = 1345345333, 0x12345671, 7
  for character in text:gmatch "[^ \t]" do
    first = bxor(first, (band(first, 63) + sum) * character:byte() + lshift(first, 8))
    second = bit.tobit(second + bxor(lshift(second, 8), first))
    sum = sum + character:byte()
  end
  return band(first, 0x7fffffff), band(second, 0x7fffffff)
end

function methods.mysql_old_password(password, scramble)
  local MODULUS = 0x3fffffff
  local password_first, password_second = old_hash(password)
  local scramble_first, scramble_second = old_hash(scramble:sub(1, 8))
  local first, second = bxor(password_first, scramble_first) % MODULUS, bxor(password_second, scramble_second) % MODULUS
  local draws = ""
  for index = 1, 9 do
    first = (first * 3 + second) % MODULUS
    second = (first + second + 33) % MODULUS
    draws = draws .. string.char(math.floor(first / MODULUS * 31) + (index <= 8 and 64 or 0))
  end
  return password == "" and "" or xor(draws:sub(1, 8), draws:sub(9)) .. "\0"
end

return methods
