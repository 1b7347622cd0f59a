-- `socket.dns`, which asks the system's resolver.

---@type socket.Driver, socket.Object
local driver, object = ...

local dns = {}

---@param host any a name, or an IPv4 address whose name is wanted
---@return { name: string, alias: string[], ip: string[] }?
local function look_up(host)
  host = object.check_string(host, 1)
  local addresses = object.resolve(host, 4)
  if addresses and addresses[1] == host then
    local ok, name = driver.ask("reverse", nil, host, 0)
    host = ok and name
  end
  return host and addresses and { name = host, alias = {}, ip = addresses } or nil
end

---@param host string
---@return string? address
---@return table | string details or the error
function dns.toip(host)
  local found = look_up(host)
  return found and found.ip[1], found or "host not found"
end

---@param host string
---@return string? name
---@return table | string details or the error
function dns.tohostname(host)
  local found = look_up(host)
  return found and found.name, found or "host not found"
end

---@return string
function dns.gethostname()
  return (select(2, driver.ask "hostName"))
end

---@param host string
---@return { family: string, addr: string }[]?
---@return string? err
function dns.getaddrinfo(host)
  local addresses, err = object.resolve(object.check_string(host, 1), 0)
  if not addresses then
    return nil, err
  end
  for index, address in ipairs(addresses) do
    addresses[index] = { family = object.family_of(address) == 6 and "inet6" or "inet", addr = address }
  end
  return addresses
end

---@param host? string
---@param service? string | integer
---@return string[]? names
---@return string? service or the error
function dns.getnameinfo(host, service)
  local addresses, err = object.resolve(host or "localhost", 0)
  if not addresses then
    return nil, err
  end
  local port = object.port_number(tostring(service or 0)) or 0
  local names, service_name = {}, nil
  for index, address in ipairs(addresses) do
    local ok, name, port_name = driver.ask("reverse", nil, address, port)
    names[index], service_name = ok and name or address, port_name
  end
  return names, service and service_name
end

return dns
