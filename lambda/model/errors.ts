/** One line that says what went wrong, with no stack. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // Node reports a host with several addresses as an AggregateError with no message of its own.
  if (error instanceof AggregateError && !error.message) return describeError(error.errors[0]);
  return error.name === 'Error' ? error.message : `${error.name}: ${error.message}`;
}

export function isNamed(error: unknown, name: string): boolean {
  return error instanceof Error && error.name === name;
}
