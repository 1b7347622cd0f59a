import { afterAll, beforeAll, describe, expect, test } from "vitest";
import type { LocalServer } from "../../../scripts/setup/local-server.js";
import { startMariadb } from "../../support/databases.js";
import { socketRuntime, TEST_TLS } from "../../support/peers.js";

const account = (name: string, how: string) => `grant all on *.* to ${name}@'%' identified ${how}`;
const certificate = (name: string) => TEST_TLS.authorityFile.replace("authority", name);

let server: LocalServer;
beforeAll(async () => {
  server = await startMariadb(
    [
      "create database shop",
      account("native", "by 'sécret'"),
      account("open", "by ''"),
      account("edwards", "via ed25519 using password('sécret')"),
      account("old", "via mysql_old_password using password('sécret')"),
    ],
    [
      ...["--plugin-load-add=auth_ed25519", "--skip-secure-auth", "--max-allowed-packet=64M", "--local-infile"],
      ...[`--ssl-cert=${certificate("chain")}`, `--ssl-key=${certificate("key")}`],
    ],
  );
});
afterAll(() => server?.stop());

const PRELUDE = `
  json = require "cjson"
  function connect(options)
    local all = { host = "127.0.0.1", port = PORT, user = "native", password = "sécret", database = "shop" }
    for name, value in pairs(options or {}) do all[name] = value or nil end
    db = require("resty.mysql"):new()
    return db:connect(all)
  end
  function value(query) return select(2, next(assert(db:query(query))[1])) end`;
const lines = (source: string) => socketRuntime(server.port, {}, PRELUDE).lines(source);

describe("logging in", () => {
  test.each(["native", "edwards", "old"])("the account %s takes its password and no other", async (user) => {
    const source = `show(connect { user = "${user}" }, value "select current_user()")
      show(connect { user = "${user}", password = "wrong" }) show(db:close())`;
    expect(await lines(source)).toEqual([
      `1 '${user}@%'`,
      `nil 'Access denied for user '${user}'@'127.0.0.1' (using password: YES)' 1045 '28000'`,
      "1",
    ]);
  });

  test("with no password, over a unix socket, and over TLS", async () => {
    const source = `show(connect { user = "open", password = false }, db:server_ver():match "MariaDB")
      show(connect { host = false, path = "${server.socketPath}" })
      connect { ssl = true } show(db:query("show status like 'Ssl_version'")[1].Value:match "TLS")
      show((select(2, connect { ssl_verify = true }):match "^[^:]*"))`;
    expect(await lines(source)).toEqual(["1 'MariaDB'", "1", "'TLS'", "'failed to do ssl handshake'"]);
  });

  test("mistakes are named", async () => {
    const source = `show(connect { database = "gone" }) show(connect { charset = "x" }) show(connect { host = false })
      show(db:query "select 1")`;
    expect(await lines(source)).toEqual([
      "nil 'Unknown database 'gone'' 1049 '42000'",
      "nil 'charset 'x' is not supported'",
      `nil 'neither "host" nor "path" options are specified'`,
      "nil 'failed to send query: cannot send query in the current context: nil'",
    ]);
  });
});

describe("queries", () => {
  test("a statement gives its summary, and a query its rows by column type", async () => {
    const [summary, rows, compact] = await lines(`connect { charset = "utf8mb4" }
      db:query "create temporary table t (id int auto_increment key, big bigint, price decimal(5,2), name text)"
      ngx.say(json.encode(db:query "insert into t values (null, 9007199254740993, 1.5, ''), (null, 0, null, 'é')"))
      ngx.say(json.encode(db:query "select *, char_length(name) + 0e0 size from t"))
      db:set_compact_arrays(true)
      ngx.say(json.encode(db:query "select null, id from t"))`);
    expect(JSON.parse(summary)).toEqual({
      ...{ affected_rows: 2, insert_id: 1, server_status: 2, warning_count: 0 },
      message: "Records: 2  Duplicates: 0  Warnings: 0",
    });
    expect(JSON.parse(rows)).toEqual([
      { id: 1, big: "9007199254740993", price: 1.5, name: "", size: 0 },
      { id: 2, big: "0", price: null, name: "\xc3\xa9", size: 1 },
    ]);
    expect(compact).toBe("[[null,1],[null,2]]");
  });

  test("several results are read in turn, and an error ends them", async () => {
    const source = `connect { compact_arrays = true }
      show(db:query "select 'a'; select 'b' from dual where 0; select nothing; select 'c'")
      show(db:set_keepalive()) show(db:read_result()) show(db:read_result()) show(db:read_result())
      show(value "select 'd'")`;
    expect(await lines(source)).toEqual([
      "{{'a'}} 'again'",
      "nil 'cannot be reused in the current connection state: 2'",
      "{} 'again'",
      expect.stringMatching(/^nil 'Unknown column 'nothing' .* 1054 '42S22'$/),
      "nil 'cannot read result in the current context: 1'",
      "'d'",
    ]);
  });

  test("a row is limited to max_packet_size, which may be more than one packet holds", async () => {
    const source = `connect() show(db:query "select repeat('x', 1048576)")
      connect { max_packet_size = 2^25 }
      local text = ("0123456789abcdef"):rep(2^20 + 1)
      show(value("select '" .. text .. "' as text") == text)`;
    expect(await lines(source)).toEqual(["nil 'packet size too big: 1048580'", "true"]);
  });

  test.each([
    [`db:set_timeout(20) show(db:query "select sleep(30)")`, "failed to receive packet header: timeout"],
    [
      `db:query "create temporary table t (a int)" show(db:query "load data local infile '/dev/null' into table t")`,
      "packet type LOCALINFILE not supported",
    ],
  ])("%s leaves a connection that the pool refuses", async (source, message) => {
    expect(await lines(`connect() ${source} show((db:set_keepalive()))`)).toEqual([`nil '${message}'`, "nil"]);
  });

  test("the pool keeps a connection for the same user, database and security", async () => {
    const source = `connect() db:query "set @mark = 'mine'" show(db:set_keepalive(10000, 5))
      for _, options in ipairs { { user = "edwards" }, { ssl = true }, {} } do
        connect(options) show(db:get_reused_times(), value "select @mark", db:close())
      end`;
    expect(await lines(source)).toEqual(["1", "0 null 1", "0 null 1", "1 'mine' 1"]);
  });
});
