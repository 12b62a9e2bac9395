/**
 * Bugs that `npm run simulate -- --plant NAME` puts into the engine, to show that the simulator finds them. Each is
 * `{ name, file, find, replace }`, and replaces the first occurrence of the text `find` in a file of the repository.
 */
export const PLANTED_BUGS = [];
