// The entry points that are the same in every engine.

/** Returns what a deploy would give the functions for this `gateway.yaml`. */
export function deploy(modules, input) {
  const { parseConfig, settingsOf, routeContextOf } = modules.config;
  const config = parseConfig(input).value;
  return {
    config,
    settings: JSON.parse(JSON.stringify(settingsOf(config))),
    surroundings: routeContextOf(config),
    indexes: [modules.layout.BACKLOG_INDEX, modules.layout.ROUTE_INDEX],
    parseRoute: (name, route) => parseConfig({ ...input, routes: { [name]: route } }).value.routes[name],
  };
}

/** The verifier's steps from finding the route to the reply. */
export async function receive(modules, store, name, request) {
  const route = await store.routes.find(name);
  if (!route) return { status: 404, headers: {}, body: '' };
  const verified = await modules.verification.Verified.of(route, request, modules.keySource.keySourceFor(store));
  const acceptance = await modules.accept.accept(verified, store);
  const { status, headers, body } = await modules.replies.replyTo(verified, acceptance, store);
  return { status, headers, body: body.toString(), eventId: acceptance.event.id };
}
