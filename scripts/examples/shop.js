// A Fastify application with a session, a Lua route, and a pricing rule that runs in a sandbox.
// After `npm run build`: node scripts/examples/shop.js, then POST /shop/cart/tea and GET /cart.
import { randomBytes } from "node:crypto";
import cookie from "@fastify/cookie";
import session from "@fastify/session";
import Fastify from "fastify";
import resty, { luaRequest } from "fengari-resty";
import { Lua } from "fengari-resty/runtime";

/** In cents. */
const PRICES = new Map([
  ["tea", 400],
  ["cake", 650],
]);

const THIRD_TEA_FREE = `
  local cart = ...
  local total, teas = 0, 0
  for _, item in ipairs(cart) do
    teas = teas + (item.name == "tea" and 1 or 0)
    if item.name ~= "tea" or teas % 3 ~= 0 then
      total = total + item.price
    end
  end
  return total
`;

const ADD_TO_CART = `
  local cjson = require("cjson")
  local shop = require("shop")

  if ngx.req.get_method() ~= "POST" then
    return ngx.exit(ngx.HTTP_NOT_ALLOWED)
  end

  local items = shop.add(ngx.var.item)
  if not items then
    return ngx.exit(ngx.HTTP_NOT_FOUND)
  end

  ngx.header.content_type = "application/json"
  ngx.print(cjson.encode({ items = items, total = shop.total() }))
`;

// The shop's owner writes the rule, so it gets no files, no network and little time.
const rule = process.env.RULE ?? THIRD_TEA_FREE;
const sandbox = new Lua({ sandbox: true, limits: { maxCpu: 200, maxMemory: "8m" } });

/** @param {import("fastify").FastifyRequest} request */
function cartOf(request) {
  const stored = /** @type {{ cart?: { name: string, price: number }[] }} */ (request.session);
  return (stored.cart ??= []);
}

const shop = {
  /** @param {string} name */
  add(name) {
    const price = PRICES.get(name);
    return price !== undefined && cartOf(luaRequest()).push({ name, price });
  },
  async total() {
    const [total] = await sandbox.with({ name: "rule" }).run(rule, cartOf(luaRequest()));
    return total;
  },
};

const app = Fastify();
await app.register(cookie);
await app.register(session, { secret: randomBytes(32).toString("hex"), cookie: { secure: "auto" } });
app.get("/cart", async (request) => cartOf(request));
await app.register(resty, { prefix: "/shop", locations: { "~ ^/cart/(?<item>.+)": ADD_TO_CART }, modules: { shop } });
app.addHook("onClose", async () => sandbox.close());

console.log(`Listening on ${await app.listen({ host: "127.0.0.1", port: Number(process.env.PORT ?? 8080) })}`);
