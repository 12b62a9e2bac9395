import { z } from 'zod';
import { UUID } from '../../../lambda/model/ids.js';
import { ROW_STATES } from '../../ops/bulk/selection.js';
import { EXECUTION_FILTERS } from '../../store/delivery-listing.js';

export const PAGE_SIZE = 50;

export const id = z.string();
export const text = z.string().min(1).optional();
export const before = z.string().regex(UUID).optional();
export const range = { route: text, since: z.number().optional(), until: z.number().optional() };
export const filter = {
  ...range,
  state: z.enum(ROW_STATES).optional(),
  execution: z.enum([...EXECUTION_FILTERS, 'not-failed']).optional(),
  type: text,
  search: text,
  destination: text,
  path: text,
  cause: text,
  batch: z
    .string()
    .regex(UUID, 'This is not the id of a batch. Open a delivery, and follow the link to its batch.')
    .optional(),
};
