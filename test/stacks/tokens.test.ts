import { describe, expect, test } from 'vitest';
import { isJwksOrigin } from '../../lambda/model/deployment/settings.js';
import { cdk, functionIn, ownApp } from '../support/own-app.js';

/** `value` wraps each value that may be a token. */
const propsWith = (value) => ({
  publicUrl: `https://${value('hooks.example.com')}`,
  repairAfterSeconds: value(90),
  rotationHours: value(2),
  retry: { horizonHours: value(12), attempts: value(3), spreadMinutes: value(30) },
  limits: { waiters: value(7), forwarders: value(20) },
  trustedProxy: { hops: value(2), ips: value(['198.51.100.0/24', '198.51.101.0/24']) },
  audit: { url: value('https://siem.example.com/in'), secret: 'siem' },
  alarms: { topicArn: value('arn:aws:sns:eu-west-1:111122223333:on-call'), failedSignatures: value(9) },
  throttle: { ratePerSecond: value(50), burst: value(70) },
  firewall: {
    floodLimitPerMinute: value(600),
    denyIps: [`${value('203.0.113.9')}/32`],
    exemptIps: value(['192.0.2.0/24']),
  },
  n8nCidrs: [value('10.1.0.0/16')],
  destinations: {
    n8n: {
      url: `http://${value('lb.internal')}:${value(5678)}/`,
      apiUrl: `https://${value('main.internal')}/n8n`,
      editorUrl: value('https://n8n.example.com'),
      apiKeySecret: 'n8n-api',
      timeoutSeconds: value(840),
      maxConcurrency: value(8),
      ratePerSecond: value(3),
      maxHeaderBytes: value(32768),
    },
  },
  routes: {
    app: {
      provider: 'jwt',
      jwksUrl: `${value('https://cognito.example.com/pool')}/.well-known/jwks.json`,
      issuer: value('https://cognito.example.com/pool'),
      audience: value('client-1'),
      claims: { tenant: value('acme'), level: value(3) },
      cors: { origins: `https://${value('d1.cloudfront.example')}`, maxAgeSeconds: value(60) },
      allowIps: value(['203.0.113.1', '203.0.113.2']),
      denyIps: `${value('203.0.113.3')}/32`,
      rateLimit: { perMinute: value(100) },
      maxBodyBytes: value(1000),
      acknowledge: { status: value(204) },
      workflowUrl: `https://${value('n8n.example.com')}/workflow/1`,
      to: { path: '/webhook/app', when: { 'body.account': value('1234'), 'body.shard': value(7) } },
    },
    keys: {
      provider: 'jwt',
      jwksUrl: `https://login.example.com/${value('tenant')}/keys`,
      issuer: 'a',
      audience: 'b',
      to: '/webhook/keys',
    },
    orders: {
      provider: 'aws-sns',
      topicArn: value('arn:aws:sns:eu-west-1:111122223333:orders'),
      to: '/webhook/orders',
    },
    chat: {
      provider: 'none',
      batch: { by: `body.${value('chat')}`, seconds: value(2), maxSeconds: value(20), size: value(10) },
      to: '/webhook/chat',
    },
    crm: { provider: 'none', debounce: { by: 'body.id', seconds: 10, maxSeconds: value(60) }, to: '/webhook/crm' },
    pay: { provider: 'paypal', webhookId: value('0NH55953DH663215D'), to: '/webhook/pay' },
  },
});

function parametersOf(stack) {
  let count = 0;
  return (value) => {
    const type = Array.isArray(value) ? 'CommaDelimitedList' : typeof value === 'number' ? 'Number' : 'String';
    count += 1;
    const parameter = new cdk.CfnParameter(stack, `P${count}`, {
      type,
      default: Array.isArray(value) ? value.join() : value,
    });
    if (Array.isArray(value)) return parameter.valueAsList;
    return typeof value === 'number' ? parameter.valueAsNumber : parameter.valueAsString;
  };
}

describe('a gateway whose values are tokens', () => {
  const [literal, tokens] = [() => (value) => value, parametersOf].map((valuesIn) => {
    const { stack, addGateway, deploy, synth } = ownApp();
    addGateway(propsWith(valuesIn(stack)));
    return { ...deploy(), messages: synth().messages };
  });
  const isCheck = ({ type }) => type === 'Custom::N8nGateUrlCheck';
  // The CDK puts a rule in a resource of its own if its port is a token. The next test compares the rules.
  const isGroup = ({ type }) => type.startsWith('EC2::SecurityGroup');

  test('deploys what the same values deploy when they are written out, with no warning', () => {
    const propertiesOf = ({ resources }) =>
      resources
        .filter((resource) => !isCheck(resource) && !isGroup(resource))
        .map(({ id, Properties }) => [id, Properties]);
    expect(propertiesOf(tokens)).toEqual(propertiesOf(literal));
    const manifestOf = ({ outputs }) => JSON.parse(outputs.find(({ Value }) => Value.startsWith('{')).Value);
    expect(manifestOf(tokens)).toEqual({ ...manifestOf(literal), totalSlots: undefined });
    expect(tokens.messages).toEqual([]);
  });

  test("may reach n8n's ports", () => {
    const rules = [
      ...tokens.all('EC2::SecurityGroup')[0].SecurityGroupEgress,
      ...tokens.all('EC2::SecurityGroupEgress'),
    ];
    expect(rules.map(({ CidrIp, FromPort }) => `${CidrIp} ${FromPort}`).sort()).toEqual([
      '0.0.0.0/0 443',
      '10.1.0.0/16 443',
      '10.1.0.0/16 5678',
    ]);
  });

  test('has the URLs that it calls checked during the deploy, before any function gets them', () => {
    const check = tokens.resources.find(isCheck);
    expect(check.Properties.Urls.map(({ key, kind }) => `${key} ${kind}`)).toEqual([
      'destinations.n8n.url base',
      'destinations.n8n.apiUrl base',
      'routes.app.jwksUrl secure',
      'routes.keys.jwksUrl secure',
      'audit.url secure',
    ]);
    for (const name of ['verifier', 'forwarder', 'exporter'])
      expect(functionIn(tokens, name).DependsOn).toContain(check.id);
    expect(literal.resources.find(isCheck)).toBeUndefined();
  });
});

test("a URL that is a token as a whole may have any of n8n's usual ports", () => {
  const { addGateway, deploy, stack } = ownApp();
  addGateway({ destinations: { n8n: { url: parametersOf(stack)('http://n8n.internal') } }, n8nCidrs: ['10.1.0.0/16'] });
  const rules = deploy().all('EC2::SecurityGroup')[0].SecurityGroupEgress;
  expect(rules.filter(({ CidrIp }) => CidrIp === '10.1.0.0/16').map(({ FromPort }) => FromPort)).toEqual([
    80, 443, 5678,
  ]);
});

test("fifty routes can share one user pool's keys", () => {
  const { addGateway, deploy, stack } = ownApp();
  const gateway = addGateway();
  const jwksUrl = `${parametersOf(stack)('https://cognito.example.com/pool')}/keys`;
  for (let index = 0; index < 50; index += 1)
    gateway.addRoute(`r${index}`, { provider: 'jwt', jwksUrl, issuer: 'a', audience: 'b', to: `/webhook/r${index}` });
  const { GATE_SETTINGS } = functionIn(deploy(), 'verifier').Properties.Environment.Variables;
  expect(JSON.parse(GATE_SETTINGS).jwksOrigins).toEqual(['https://cognito.example.com']);
});

test('a lazy value keeps its quotes, and a SecretValue is refused', () => {
  const storedBody = (body) => {
    const { addGateway, deploy } = ownApp();
    addGateway({ routes: { a: { provider: 'github', secret: 'a', acknowledge: { body }, to: '/webhook/a' } } });
    const parts = deploy()
      .all('Custom::N8nGateRoutes')
      .map(({ Routes }) => JSON.parse(Routes));
    return Object.assign({}, ...parts).a.acknowledge.body;
  };
  expect(storedBody(cdk.Lazy.string({ produce: () => '{"ok":"\\"}' }))).toBe('{"ok":"\\"}');
  expect(() => storedBody(cdk.SecretValue.secretsManager('reply').unsafeUnwrap())).toThrow('holds a SecretValue');
});

describe('an error says why a token cannot work', () => {
  const text = cdk.Fn.importValue('Text');
  const number = cdk.Token.asNumber(cdk.Fn.importValue('Number'));
  const route = (keys) => ({ routes: { shop: { provider: 'shopify', secret: 'shop', to: '/webhook/shop', ...keys } } });
  const n8n = (keys) => ({ destinations: { n8n: { url: 'http://n8n.internal', ...keys } } });

  test.each([
    [{ name: text }, /^name: this is a token.*names of resources/],
    [{ retentionDays: number }, /^retentionDays: this is a token.*bucket's expiry/],
    [n8n({ maxConcurrency: number }), /^destinations.n8n.maxConcurrency: this is a token.*unless you set that too/],
    [route({ to: `/webhook/${text}` }), /^routes.shop.to: this is a token.*which paths/],
    [route({ aliases: [`/${text}`] }), /^routes.shop.aliases\[0\]: this is a token.*which paths/],
    [route({ secret: text }), /^routes.shop.secret: this is a token.*under "secrets"/],
    [route({ provider: text }), /^routes.shop.provider: this is a token/],
    [route({ mode: text }), /^routes.shop.mode: this is a token/],
    [route({ to: { path: '/webhook/a', destination: text } }), /^routes.shop.to.destination: this is a token/],
    [{ slackResponseOrigins: [text] }, /^slackResponseOrigins\[0\]: this is a token/],
    [{ routes: { [text]: route().routes.shop } }, /^routes: a name here is a token/],
    [{ alarms: { email: cdk.Fn.split(',', text) } }, /^alarms.email\[0\]: this is a token.*each item/],
    [{ n8nCidrs: cdk.Fn.split(',', text) }, /^n8nCidrs: this is a token.*each item/],
    [{ domain: { name: 'a.example.com', basePath: text } }, /^domain.basePath: this is a token.*firewall/],
    [{ firewall: { redactHeaders: [text] } }, /^firewall.redactHeaders\[0\]: this is a token/],
    [n8n({ timeoutSeconds: cdk.Duration.seconds(5) }), /^destinations.n8n.timeoutSeconds: this is a CDK object/],
  ])('case %#', (props, message) => {
    expect(() => ownApp().addGateway(props)).toThrow(message);
  });

  test('an ISecret in a route is sent to the secrets prop', () => {
    const { stack, addGateway } = ownApp();
    const secret = new cdk.aws_secretsmanager.Secret(stack, 'Shop');
    expect(() => addGateway(route({ secret }))).toThrow(/^routes.shop.secret: this is a CDK object.*"secrets" prop/);
  });

  test.each([
    [n8n({ url: `ftp://${text}` }), 'is not an http or https URL'],
    [n8n({ url: `http://${text}/rest` }), 'goes past the base address'],
    [n8n({ url: `http://me:${text}@n8n.internal` }), 'holds a user name or password'],
    [n8n({ url: `http://169.254.169.254/${text}` }), 'link-local'],
    [{ audit: { url: `http://${text}/in`, secret: 'siem' } }, 'is not https'],
  ])('the written part of a URL is still checked (%#)', (props, message) => {
    expect(() => ownApp().addGateway(props)).toThrow(message);
  });
});

test('a JWKS origin that came from a token admits its own host over https, and no other', () => {
  const settings = { jwksOrigins: ['https://Login-LB.example.com:443'] };
  const origins = ['https://login-lb.example.com', 'http://login-lb.example.com', 'https://example.com'];
  expect(origins.map((origin) => isJwksOrigin(origin, settings))).toEqual([true, false, false]);
});
