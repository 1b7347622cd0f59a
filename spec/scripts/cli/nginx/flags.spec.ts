import { expect, test } from "vitest";
import { parseFlags } from "../../../../scripts/cli/nginx/flags.js";

test("letters may be joined, and a value may follow its letter at once", () => {
  expect(parseFlags(["-tq", "-p/srv/app", "-qc", "my.conf", "-g", "-daemon off;"])).toMatchObject({
    tests: true,
    isQuiet: true,
    dumps: false,
    config: "/srv/app/my.conf",
    globals: "-daemon off;",
  });
});

test("the configuration and the error log start from the prefix", () => {
  expect(parseFlags(["-p", "/srv"])).toMatchObject({ config: "/srv/conf/nginx.conf", errorLog: "/srv/logs/error.log" });
  expect(parseFlags(["-p", "/srv", "-c", "/etc/a.conf", "-e", "stderr"])).toMatchObject({
    config: "/etc/a.conf",
    errorLog: "stderr",
  });
});

test.each([
  [["-x"], 'invalid option: "x"'],
  [["--help"], 'invalid option: "-"'],
  [["start"], 'invalid option: "start"'],
  [["-s", "restart"], 'invalid option: "-s restart"'],
  [["-p"], 'option "-p" requires directory name'],
  [["-tc"], 'option "-c" requires file name'],
])("%j is refused", (args, message) => {
  expect(() => parseFlags(args)).toThrow(message);
});
