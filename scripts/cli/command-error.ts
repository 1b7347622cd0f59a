/** Ends the command with a message and no JavaScript stack. */
export class CommandError extends Error {
  constructor(
    message: string,
    readonly status = 1,
  ) {
    super(message);
  }
}

export const usageError = (message: string): CommandError => new CommandError(`${message} (see run-lua --help)`, 2);
