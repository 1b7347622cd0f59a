// Real clients as modules, with no glue between them and Lua.
import knex from "knex";
import BetterSqliteClient from "knex/lib/dialects/better-sqlite3/index.js";
import { Kysely, sql, SqliteDialect } from "kysely";
import { createClient } from "redis";
import initSqlJs from "sql.js";
import { describe, expect, onTestFinished, test } from "vitest";
import { startRedis } from "../../support/redis.js";
import { open } from "../../support/world.js";

const { Database } = await initSqlJs();

/** SQLite in memory, behind as much of better-sqlite3's interface as the two builders use. */
class Sqlite {
  #db = new Database();

  constructor() {
    this.#db.run(
      "create table users (id integer primary key, name text); insert into users values (1, 'Ada'), (2, 'Bob')",
    );
  }

  prepare(text) {
    const statement = this.#db.prepare(text);
    const all = (values) => {
      const rows = [];
      for (statement.bind(values); statement.step();) rows.push(statement.getAsObject());
      return rows;
    };
    const run = (values) => (all(values), { changes: this.#db.getRowsModified() });
    return { reader: statement.getColumnNames().length > 0, all, run, safeIntegers() {} };
  }

  close() {
    this.#db.close();
  }
}

describe.each([{ objects: "natural" }, { sandbox: true, limits: { maxTime: 60_000 } }])("with %j", (options) => {
  test("node-redis", async () => {
    const server = await startRedis();
    onTestFinished(() => server.stop());
    const redis = await createClient({ RESP: 2, socket: { host: server.host, port: server.port } }).connect();
    onTestFinished(() => redis.destroy());
    const source = `local redis = require("app").redis
      redis:hSet("user", { name = "Ada", age = 36 })
      redis.set("key", "é", { expiration = { type = "EX", value = 100 } })
      return redis:hGetAll("user"), redis:ttl("key") > 0, redis:get("none") == ngx.null, redis.isOpen,
        redis:multi():incr("n"):get("key"):exec(), pcall(redis.incr, "key")`;
    expect(await open({ ...options, modules: { app: { redis } } }).run(source)).toEqual([
      { name: "Ada", age: "36" },
      true,
      true,
      true,
      [1, "é"],
      false,
      expect.stringContaining("not an integer"),
    ]);
  });

  test("knex, whose builders run at :await()", async () => {
    class Client extends BetterSqliteClient {
      _driver() {
        return Sqlite;
      }
    }
    const db = knex({ client: Client, connection: { filename: ":memory:" }, useNullAsDefault: true });
    onTestFinished(() => db.destroy());
    const lua = open({ ...options, modules: { db } });
    const source = `local db = require "db"
      db:transaction(function(trx) trx("users"):insert{ id = 3, name = "Cyd" }:await() end)
      assert(not pcall(db.transaction, function(trx) trx("users"):del():await() error "undo" end))
      local query = db("users"):select("name"):where(function(either) either:where("id", 1):orWhere{ name = "Cyd" } end)
      return query:orderBy("id", "desc"):await(), db.raw("select count(*) as n from users"):await()[1].n`;
    expect(await lua.run(source)).toEqual([[{ name: "Cyd" }, { name: "Ada" }], 3]);
    for (const use of ["#rows", "rows[1]", "ipairs(rows)", "require('cjson').encode(rows)"]) {
      await expect(lua.run(`local rows = require "db" "users" return ${use}`)).rejects.toThrow("call its :await()");
    }
  });

  test("kysely, whose callbacks return expressions", async () => {
    const db = new Kysely({ dialect: new SqliteDialect({ database: new Sqlite() }) });
    const source = `local db, sql = require "db", require "sql"
      local name = db:transaction():execute(function(trx)
        trx:insertInto("users"):values{ id = 3, name = "Cyd" }:execute()
        return trx:selectFrom("users"):select("name"):where("id", "=", 3):executeTakeFirst().name
      end)
      local either = function(eb) return eb["or"] { eb("id", "=", 1), eb("name", "=", name) } end
      return db:selectFrom("users"):select("id"):where(either):orderBy(sql.raw("id desc")):execute()`;
    expect(await open({ ...options, modules: { db, sql } }).run(source)).toEqual([[{ id: 3 }, { id: 1 }]]);
  });
});
