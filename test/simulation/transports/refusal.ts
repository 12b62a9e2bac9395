/** Returns an error as the AWS SDK would throw it. Callers tell such errors apart by `name`. */
export function refusal(name, message) {
  // Failed conditions are routine, and capturing a stack for each would cost more than the rest of the call.
  const limit = Error.stackTraceLimit;
  if (name === 'ConditionalCheckFailedException') Error.stackTraceLimit = 0;
  const error = new Error(message);
  Error.stackTraceLimit = limit;
  error.name = name;
  return error;
}

export const invalid = (message) => refusal('ValidationException', message);

/** A request that AWS may well accept, but that the fakes do not implement. */
export const unsupported = (what) => new Error(`The simulator's fakes do not support ${what}.`);
