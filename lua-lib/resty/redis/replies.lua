-- How resty.redis reads replies, among which a subscription's messages may come.

---@type resty.redis.Wire
local wire = ...
local read, rawget = wire.read, rawget

local MESSAGES_ENDED_BY = { unsubscribe = "message", punsubscribe = "pmessage", sunsubscribe = "smessage" }

---Drops the unread messages of a channel or pattern that was left.
---@param self resty.redis
---@param confirmation table
local function drop_messages(self, confirmation)
  local kind, kept = MESSAGES_ENDED_BY[confirmation[1]], {}
  for _, message in ipairs(rawget(self, "_buffered_msg") or {}) do
    if message[1] ~= kind or message[2] ~= confirmation[2] then
      kept[#kept + 1] = message
    end
  end
  self._buffered_msg = kept[1] and kept or nil
end

---@param self resty.redis
---@param sock table
---@param confirmation table
local function note_confirmation(self, sock, confirmation)
  local command, counts = confirmation[1], rawget(self, "_n_channel")
  if counts then
    counts.unsubscribe, counts.punsubscribe = wire.count_subscriptions(sock)
  end
  if MESSAGES_ENDED_BY[command] then
    drop_messages(self, confirmation)
  end
  -- Shard channels are counted apart, and lua-resty-redis leaves them to the caller.
  if command ~= "ssubscribe" and command ~= "sunsubscribe" then
    self._subscribed = confirmation[3] ~= 0
  end
end

---Closes a connection that is out of step, and follows subscriptions.
---@param self resty.redis
---@param sock table
---@param reply any `false` for an error reply, and nil for none
---@param err? string
---@param kind? resty.redis.Kind
---@param survives_timeout? boolean
local function note_read(self, sock, reply, err, kind, survives_timeout)
  -- A reply that came late would be taken for that of the next command.
  if kind == "garbled" or (reply == nil and err == "timeout" and not survives_timeout) then
    sock:close()
  elseif kind == "confirmation" or kind == "partial confirmation" then
    note_confirmation(self, sock, reply)
  end
end

---Waits for the next reply that is no message. It keeps messages for `read_reply`.
---@param self resty.redis
---@param sock table
---@param survives_timeout? boolean
---@param wants_kind? boolean
---@return any reply
---@return string? err
---@return resty.redis.Kind? kind
local function next_answer(self, sock, survives_timeout, wants_kind)
  local reply, err, kind = read(sock, rawget(self, "_subscribed"))
  while kind == "message" do
    local messages = rawget(self, "_buffered_msg") or {}
    messages[#messages + 1] = reply
    self._buffered_msg = messages
    reply, err, kind = read(sock, rawget(self, "_subscribed"))
  end
  note_read(self, sock, reply, err, kind, survives_timeout)
  if wants_kind then
    return reply, err, kind
  end
  return reply, err
end

---Gives a message that was kept, or else waits for whatever Redis sends next.
---@param self resty.redis
---@param sock table
---@return any message
---@return string? err
local function next_message(self, sock)
  local messages = rawget(self, "_buffered_msg")
  if messages then
    self._buffered_msg = messages[2] and messages or nil
    return table.remove(messages, 1), nil
  end
  local reply, err, kind = read(sock, true)
  note_read(self, sock, reply, err, kind, true)
  return reply, err
end

---@class resty.redis.Replies
return { MESSAGES_ENDED_BY = MESSAGES_ENDED_BY, next_answer = next_answer, next_message = next_message }
