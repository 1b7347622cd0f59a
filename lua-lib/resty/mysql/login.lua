-- The handshake of a new connection: the server's greeting, TLS, and the proof of the password.

---@type resty.mysql.Packets, table<string, resty.mysql.Method>
local packets, methods = ...
local encode_integer, integer = packets.encode_integer, packets.integer

---lua-resty-mysql's, since they change what queries mean: several statements may come in one, an UPDATE counts the
---rows that it found, and a space may follow a function's name.
local CAPABILITIES = 0x3f7cf
local TLS, PLUGINS, LONG_PROOFS = 0x800, 0x80000, 0x200000
local PROTOCOL = 10
local DEFAULT_METHOD = "mysql_native_password"
local NOT_SENT = "failed to send client authentication packet: "

---@class resty.mysql.Greeting
---@field capabilities integer
---@field scramble string
---@field method string

---@param db resty.mysql
---@return resty.mysql.Greeting?
---@return string? err
---@return integer? code
---@return string? sqlstate
local function read_greeting(db)
  local packet, err = packets.receive(db)
  if not packet then
    return nil, err
  end
  local protocol = packet:byte()
  if protocol == packets.ERROR then
    return packets.failure(packet)
  elseif protocol < PROTOCOL then
    return nil, ("unsupported protocol version %d, version %d or higher is required"):format(protocol, PROTOCOL)
  end
  local version, at = packet:match("^(%Z*)%z()", 2)
  if not version then
    return nil, "bad handshake initialization packet: bad server version"
  end
  db.protocol_ver, db._server_ver = protocol, version
  local method = packet:match("^%Z*", at + 44)
  return {
    capabilities = integer(packet, at + 13, 2) + integer(packet, at + 18, 2) * 0x10000,
    scramble = packet:sub(at + 4, at + 11) .. packet:sub(at + 31, at + 42),
    -- The server switches to the account's own method, if that is another.
    method = methods[method] and method or DEFAULT_METHOD,
  }
end

---@param db resty.mysql
---@param head string
---@param verify? boolean
---@return string? err
local function start_tls(db, head, verify)
  local ok, err = packets.send(db, head)
  if not ok then
    return NOT_SENT .. err
  end
  ok, err = db.sock:sslhandshake(false, nil, verify)
  return not ok and "failed to do ssl handshake: " .. err or nil
end

---Sends `first`, and answers the server until it accepts or refuses.
---@param db resty.mysql
---@param first string
---@param reply? resty.mysql.Reply
---@param begin fun(method: string, scramble: string?): string, resty.mysql.Reply?
---@return true? ok
---@return string? err
---@return integer? code
---@return string? sqlstate
local function converse(db, first, reply, begin)
  ---@type string?, string?
  local answer, err = first, nil
  while not err do
    if answer then
      local sent, failure = packets.send(db, answer)
      if not sent then
        return nil, NOT_SENT .. failure
      end
    end
    local packet, failure = packets.receive(db)
    if not packet then
      return nil, "failed to receive the result packet: " .. failure
    end
    local kind = packet:byte()
    if kind == packets.OK then
      return true
    elseif kind == packets.ERROR then
      return packets.failure(packet)
    elseif kind == packets.EOF then
      local method, scramble = packet:match("^(%Z+)%z(.*)", 2)
      if method and not methods[method] then
        return nil, "unknown plugin: " .. method
      end
      answer, reply = begin(method or "mysql_old_password", scramble)
    elseif reply then
      answer, err = reply(kind == packets.MORE_DATA and packet:sub(2) or packet)
    else
      err = "malformed packet"
    end
  end
  return nil, err
end

---@param db resty.mysql
---@param options resty.mysql.Options
---@param charset integer
---@return true? ok
---@return string? err
---@return integer? code
---@return string? sqlstate
return function(db, options, charset)
  local greeting, err, code, sqlstate = read_greeting(db)
  if not greeting then
    return nil, err, code, sqlstate
  end
  local uses_tls = options.ssl or options.ssl_verify
  if uses_tls and bit.band(greeting.capabilities, TLS) == 0 then
    return nil, "ssl disabled on server"
  end
  local capabilities = CAPABILITIES + PLUGINS + bit.band(greeting.capabilities, LONG_PROOFS) + (uses_tls and TLS or 0)
  local head = encode_integer(capabilities, 4) .. encode_integer(db._max_packet_size, 4) .. encode_integer(charset, 24)
  err = uses_tls and start_tls(db, head, options.ssl_verify)
  if err then
    return nil, err
  end

  local password = tostring(options.password or "")
  local link = uses_tls and "tls" or options.host and "tcp" or "unix"
  local function begin(method, scramble)
    return methods[method](password, scramble or greeting.scramble, link)
  end
  local proof, reply = begin(greeting.method)
  local response = ("%s%s\0%s%s\0%s\0"):format(head, db.user, packets.encode_text(proof), db.database, greeting.method)
  return converse(db, response, reply, begin)
end
