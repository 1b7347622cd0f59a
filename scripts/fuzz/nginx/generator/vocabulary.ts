import { Dice } from "../../dice.js";

const VARIABLES = `$a $a $a $b $b $n $m1 $m1 $m2 $1 $1 $2 $uri $uri $args $args $arg_q $arg_q $arg_r $is_args
  $request_uri $query_string $request_method $http_x_one $cookie_c $http_cookie $content_length $host`.split(/\s+/);

/** These are only shown. In a path or a condition, they would bring in the ports and folders that differ. */
const SHOWN_VARIABLES = `$request $document_uri $document_root $request_filename $request_body $content_type $status
  $server_protocol $sent_http_x_out $sent_http_content_type $sent_http_content_length $sent_http_location
  $upstream_status $upstream_http_x_back $proxy_host $request_completion`.split(/\s+/);

const PATH_VARIABLES = ["$1", "$1", "$2", "$n", "$a", "$m1", "$arg_q", "$uri"];
const QUERIES = ["", "q=2", "q=2&r=3", "q=a%20b", "r=$1", "q=$n", "q=$a", "$args", "r=$uri", "r=$arg_q&$args"];

export const PATTERNS = [
  "^",
  "^/(.*)",
  "^/a/(.*)",
  "^/b(.*)$",
  "^/(\\w)/(.*)",
  "^/[ac]/(?<n>.*)",
  "/(?<n>[^/]*)(\\.txt)?$",
  "(x)|(y)",
  "\\.txt$",
];

/** The words that the parts of one configuration share, so that they meet: variables, paths and named locations. */
export class Vocabulary extends Dice {
  /** A path for each location. */
  readonly paths: string[] = ["/x.txt"];
  readonly names: string[] = [];

  /** What `make` gives, at this probability, and else nothing. */
  maybe<T>(probability: number, make: () => T): T[] {
    return this.chance(probability) ? [make()] : [];
  }

  variable(): string {
    return this.pick(VARIABLES);
  }

  /** An `if` cannot test a numbered capture. */
  namedVariable(): string {
    return this.variable().replace(/^\$\d/, "$n");
  }

  shownVariable(): string {
    return this.chance(0.25) ? this.pick(SHOWN_VARIABLES) : this.variable();
  }

  /** A quoted text that shows variables. The shrinker drops them one `[...]` at a time. */
  shown(): string {
    return `"t${this.several(1, 4, () => `[${this.shownVariable()}]`).join("")}"`;
  }

  value(): string {
    return this.oneOf(
      () => this.pick(["1", "x", "0", '""', "x.txt", '"a b"', "a%20b", "q=5"]),
      () => this.variable(),
      () => `"${this.variable()}-${this.variable()}"`,
    );
  }

  path(): string {
    return this.pick(this.paths);
  }

  pathWithVariables(): string {
    if (this.chance(0.6)) return this.path();
    return this.path().replace(/[^/]*$/, "") + this.pick(PATH_VARIABLES);
  }

  uri(): string {
    return this.pathWithVariables() + (this.chance(0.35) ? `?${this.pick(QUERIES)}` : "");
  }

  /** Where an internal redirect may go. */
  destination(): string {
    return this.names.length > 0 && this.chance(0.3) ? this.pick(this.names) : this.uri();
  }

  errorStatus(): number {
    return this.pick([401, 403, 403, 404, 404, 418, 500, 502]);
  }

  /** What the backend is to answer, as the value of `X-Reply`. */
  reply(): string {
    return this.oneOf(
      () => `${this.errorStatus()}`,
      () => `200 X-Accel-Redirect=${this.pick([...this.paths, ...this.names, `${this.path()}?q=7`, "/a/x%20y.txt"])}`,
      () => `302 Location=${this.pick(["/p/x", "http://127.0.0.1:BACKEND/p/x?q", "http://example.test/p/"])}`,
      () =>
        this.pick([
          "201 Set-Cookie=c=2",
          "204",
          "304",
          "200 Cache-Control=private",
          '200 ETag="v1"',
          "200 Content-Length=999",
          "200 Transfer-Encoding=chunked",
          "401 WWW-Authenticate=Basic",
          "404 X-Accel-Redirect=/x.txt",
        ]),
    );
  }
}
