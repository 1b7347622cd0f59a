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
      show(ngx.thread.wait(reader))`);
    expect(output).toEqual(["nil 'socket busy reading'", "true {'unsubscribe' 'shared' 0} nil"]);
  });
});
