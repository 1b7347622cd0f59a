import { describe, expect, it } from "vitest";
import { useRedis } from "./support.js";

const { lines } = useRedis();

describe("publish and subscribe", () => {
  it("delivers messages through read_reply", async () => {
    const output = await lines(`
      show(red:read_reply())
      show(red:subscribe("dog"))
      show(red:psubscribe("c*"))
      local other = open()
      other:publish("dog", "bark") other:publish("cat", "meow")
      show(red:read_reply()) show(red:read_reply())`);
    expect(output).toEqual([
      "nil 'not subscribed'",
      "{'subscribe' 'dog' 1}",
      "{'psubscribe' 'c*' 2}",
      "{'message' 'dog' 'bark'} nil",
      "{'pmessage' 'c*' 'cat' 'meow'} nil",
    ]);
  });

  it("confirms each of several names, and is pooled only once all are gone", async () => {
    const output = await lines(`
      show(red:subscribe("a", "b", "a"))
      show(red:set_keepalive())
      show(#red:unsubscribe())
      show(red:unsubscribe())
      show(red:ping(), red:set_keepalive())`);
    expect(output).toEqual([
      "{{'subscribe' 'a' 1} {'subscribe' 'b' 2} {'subscribe' 'a' 2}}",
      "nil 'subscribed state'",
      "2",
      "nil 'not subscribed'",
      "'PONG' 1",
    ]);
  });

  it("goes on after read_reply has timed out", async () => {
    const output = await lines(`
      red:subscribe("late") red:set_timeout(1)
      show(red:read_reply())
      red:set_timeout(0) open():publish("late", "now")
      show(red:read_reply())`);
    expect(output).toEqual(["nil 'timeout'", "{'message' 'late' 'now'} nil"]);
  });

  it("keeps the messages that come during a command, but for those of a channel that is left", async () => {
    const output = await lines(`
      red:subscribe("x", "y")
      local other = open()
      other:publish("x", 1) other:publish("y", 2) other:publish("x", 3)
      show(red:ping()) show(red:unsubscribe("x")) show(red:read_reply())`);
    expect(output).toEqual(["{'pong' ''} nil", "{'unsubscribe' 'x' 1}", "{'message' 'y' '2'} nil"]);
  });

  it("reports an error in place of the confirmations", async () => {
    const output = await lines(`red:acl("setuser", "mute", "on", "nopass", "+@all", "resetchannels")
      local ok, err = open({ username = "mute" }):subscribe("a", "b")
      show(ok, err:match("%u+"))`);
    expect(output).toEqual(["nil 'NOPERM'"]);
  });

  it("lets a second thread unsubscribe while the first reads", async () => {
    const output = await lines(`
      red:subscribe("shared")
      local reader = ngx.thread.spawn(function() return red:read_reply() end)
      show(red:unsubscribe("shared"))
      show(ngx.thread.wait(reader))
      show(red:set_keepalive())`);
    expect(output).toEqual(["nil 'socket busy reading'", "true {'unsubscribe' 'shared' 0} nil", "1"]);
  });

  it.each([
    ["a shard channel", `red:ssubscribe("a") red:sunsubscribe("a")`],
    ["a shard channel with a message", `red:ssubscribe("a") open():spublish("a", 1) red:sunsubscribe()`],
    ["commands in upper case", `red:SUBSCRIBE("a") red:UNSUBSCRIBE("a")`],
    [
      "a pipeline",
      `red:init_pipeline() red:subscribe("a", "b") red:commit_pipeline() red:read_reply() red:unsubscribe()`,
    ],
    ["a refused subscription", `red:ssubscribe()`],
    ["MONITOR and RESET", `red:monitor() open():ping() red:reset()`],
    [
      "a second thread's PING and UNSUBSCRIBE",
      `red:subscribe("a", "b")
      local reader = ngx.thread.spawn(function() repeat local reply = red:read_reply() until reply[3] == 0 end)
      red:ping() red:unsubscribe() ngx.thread.wait(reader)`,
    ],
  ])("pools a connection that is as good as new again, after %s", async (_name, source) => {
    const output = await lines(
      `${source} show(red:set_keepalive()) red = open() show(red:get_reused_times(), red:ping())`,
    );
    expect(output).toEqual(["1", "1 'PONG' nil"]);
  });

  it.each([
    `red:ssubscribe("a")`,
    `red:ssubscribe("{a}1") red:ssubscribe("{a}2") red:sunsubscribe("{a}1")`,
    `red:multi() red:SUBSCRIBE("a") red:exec()`,
  ])("does not pool one that still listens, after %s", async (source) => {
    expect(await lines(`${source} show(red:set_keepalive())`)).toEqual(["nil 'connection in dubious state'"]);
  });
});
