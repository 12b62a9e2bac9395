import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { type BulkPlan, planBulk } from '../../ops/bulk/bulk.js';
import { deadByCause } from '../../ops/bulk/dead-causes.js';
import { tallyOf } from '../../ops/bulk/reroute-report.js';
import { BULK_VERBS, ROW_STATES } from '../../ops/bulk/selection.js';
import type { Installation } from '../../ops/connect/installation.js';
import { routesWithDeliveries } from '../../store/delivery-listing.js';
import { UserError } from '../../user-error.js';
import { action } from './action.js';
import { filter, id, text } from './inputs.js';

/** A preview that nobody confirms is forgotten once there are this many newer ones. */
const MAX_PLANS = 20;

const selection = z.union([
  z.strictObject({ filter: z.strictObject(filter) }),
  z.strictObject({ rows: z.array(z.object({ id, eventId: id, state: z.enum(ROW_STATES) })) }),
]);

export function bulkActionsOn(installation: Installation) {
  const plans = new Map<string, BulkPlan>();
  return {
    deadByCause: action({ route: text }, (input) => deadByCause(installation, input.route)),
    routesWithDeliveries: action({}, () => routesWithDeliveries(installation.store.tables.deliveries)),
    // The plan stays on the server, and the page confirms it by its id. Each plan runs at most once.
    previewBulk: action({ verb: z.enum(BULK_VERBS), selection }, async (input) => {
      const plan = await planBulk(installation, input.verb, input.selection, { skipsHeld: true });
      const planId: string = randomUUID();
      plans.set(planId, plan);
      for (const old of [...plans.keys()].slice(0, -MAX_PLANS)) plans.delete(old);
      return { planId, ...plan.summary, reroute: plan.reroute && tallyOf(plan.reroute) };
    }),
    runBulk: action({ planId: id }, async ({ planId }) => {
      const plan = plans.get(planId);
      if (!plan) throw new UserError('This preview has been used or has expired. Preview it again.');
      plans.delete(planId);
      const { underWay, cannotRun, reroute, ...outcome } = await plan.run();
      return {
        ...outcome,
        underWay: underWay.length,
        cannotRun: cannotRun.length,
        reroute: reroute && tallyOf(reroute),
      };
    }),
  };
}
