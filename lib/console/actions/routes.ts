import { stringify } from 'yaml';
import { z } from 'zod';
import { burstRuleOf } from '../../../lambda/model/burst/burst.js';
import { specOf } from '../../../lambda/store/routes/routes.js';
import { listChanges } from '../../ops/changes.js';
import type { Installation } from '../../ops/connect/installation.js';
import { requireKnownRoute } from '../../ops/find/known-route.js';
import { listRemovals } from '../../ops/routes/route-history.js';
import { findRoute, listRoutes, requireRoute, summariseRoute } from '../../ops/routes/routes.js';
import { refuseTriggerChange } from '../../ops/routes/trigger-changes.js';
import { listTriggers } from '../../ops/routes/triggers.js';
import { versionOf } from '../../store/route-versions.js';
import { draftOf } from '../route-draft/conversion.js';
import { action } from './action.js';
import { before } from './inputs.js';
import { routeChangeActionsOn } from './route-changes.js';

const CHANGES_PER_PAGE = 10;

const name = z.string();

export function routeActionsOn(installation: Installation) {
  return {
    routes: action({}, () => listRoutes(installation)),
    removedRoutes: action({}, () => listRemovals(installation)),
    triggers: action({}, () => listTriggers(installation)),
    /** The result is null for a route that has been removed. */
    route: action({ name }, async (input) => {
      const stored = await findRoute(installation, input.name);
      if (stored) {
        const route = await summariseRoute(installation, stored);
        const { spec } = route;
        return { ...route, yaml: stringify(spec), version: versionOf(spec), burstRule: burstRuleOf(spec) };
      }
      const isLogged = input.name !== '' && (await listChanges(installation, input.name, 1)).length > 0;
      if (!isLogged) await requireKnownRoute(installation, input.name);
      return null;
    }),
    routeDraft: action({ name }, async (input) => {
      await refuseTriggerChange(installation, input.name);
      const spec = specOf(await requireRoute(installation, input.name));
      return { name: input.name, draft: draftOf(spec, installation.surroundings), version: versionOf(spec) };
    }),
    routeChanges: action({ name: name.min(1), before }, async (input) => {
      const found = await listChanges(installation, input.name, CHANGES_PER_PAGE + 1, input.before);
      const changes = found.slice(0, CHANGES_PER_PAGE);
      return { changes, next: found.length > changes.length ? changes.at(-1)?.id : undefined };
    }),
    ...routeChangeActionsOn(installation),
  };
}
