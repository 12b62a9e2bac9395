import { z } from 'zod';
import { MAX_BODY_BYTES } from '../../lambda/model/route.js';
import { targetPathProblem } from '../../lambda/model/target-path.js';
import { PROVIDERS } from '../../lambda/providers/registry.js';
import { auth, checkedString, headerName, oneOrMore, secretName } from './fields.js';
import { quote, suggest } from './problems.js';

const provider = checkedString(
  (id) => !PROVIDERS.has(id) && `${quote(id)} is not a provider. ${suggest(id, [...PROVIDERS.keys()])}`,
);

const targetPath = checkedString((path) => {
  if (/^https?:/i.test(path))
    return `${quote(path)} is a URL. Put the host under "destinations", and here only a path such as /webhook/orders.`;
  const problem = targetPathProblem(path);
  return (
    problem && `${quote(path)} ${problem}. Use the path of the workflow's production URL, such as /webhook/orders.`
  );
});

const fullTarget = z.strictObject({
  path: targetPath.describe("The path of the workflow's production URL."),
  destination: z.string().optional().describe('Which destination to call. The first one by default.'),
  auth: auth.optional().describe("Replaces the destination's auth for this target."),
});

const target = z.preprocess((value) => (typeof value === 'string' ? { path: value } : value), fullTarget) as z.ZodType<
  z.output<typeof fullTarget>,
  string | z.input<typeof fullTarget>
>;

export const routeSchema = z.strictObject({
  provider: provider.describe('Who sends to this route, and so how requests are verified.'),
  secret: secretName.optional().describe('The name of the secret to verify with.'),
  header: headerName.optional().describe('The header that holds the key.'),
  to: oneOrMore(target).describe('The workflows that get the events: a path, a target or a list of targets.'),
  methods: oneOrMore(z.enum(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE']))
    .optional()
    .describe('The methods to take. POST by default.'),
  maxBodyBytes: z.int().min(0).max(MAX_BODY_BYTES).default(MAX_BODY_BYTES).describe('A larger body gets 413.'),
});

export type RouteProps = z.input<typeof routeSchema>;
export type ParsedRoute = z.output<typeof routeSchema>;
