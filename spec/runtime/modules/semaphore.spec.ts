import { expect, test } from "vitest";
import { errorOf, linesOf, luaSite } from "../../support/locations.js";

const NEW = "local sema = require('ngx.semaphore').new() local spawn, say = ngx.thread.spawn, ngx.say ";

test("waiters wake in their order, after the poster has stopped", () => {
  expect(
    linesOf(`${NEW} for name = 1, 3 do spawn(function() say(name, sema:wait(5)) end) end
      say(sema:count()) sema:post(2) say("posted ", sema:count())`),
  ).toEqual(["-3", "posted -1", "1truenil", "2truenil", "3falsetimeout"]);
});

test("a free resource is taken at once, but not ahead of a waiter", () => {
  expect(
    linesOf(`${NEW} sema:post() say(sema:wait(0))
      spawn(function() say("waiter ", (sema:wait(1))) end) sema:post() say(sema:wait(0))`),
  ).toEqual(["true", "niltimeout", "waiter true"]);
});

test("a killed waiter leaves the queue and takes nothing", () => {
  expect(
    linesOf(`${NEW} local first = spawn(function() sema:wait(9) end) spawn(function() say((sema:wait(9))) end)
      sema:post() ngx.thread.kill(first) ngx.sleep(1) say(sema:count())`),
  ).toEqual(["true", "0"]);
});

test("a timer wakes a request", () => {
  const result = luaSite().run(`${NEW} ngx.timer.at(2, function() sema:post() end) say((sema:wait(9)))`);
  expect(result).toMatchObject({ output: "true\n", elapsed: 2000 });
});

test.each([
  ["sema:wait(-1)", "no negative number"],
  ["sema:post(0)", "positive number required"],
  ["sema.count({})", "not a semaphore instance"],
])("%s is an error", (code, message) => expect(errorOf(NEW + code)).toBe(message));
