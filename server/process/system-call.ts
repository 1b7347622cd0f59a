import { isSystemError } from "../../runtime/stdlib/system-error.js";
import { describeErrno } from "../core/files.js";

/** Makes a call, and words its failure as nginx does: `chdir("/srv") failed (2: No such file or directory)`. */
export function systemCall<Result>(description: string, call: () => Result): Result {
  try {
    return call();
  } catch (error) {
    const cause = isSystemError(error) ? describeErrno(error) : `(${(error as Error).message})`;
    throw new Error(`${description} failed ${cause}`, { cause: error });
  }
}
