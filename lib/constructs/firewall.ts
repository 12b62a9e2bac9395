import { isIPv4 } from 'node:net';
import { Annotations, ArnFormat, RemovalPolicy, Stack } from 'aws-cdk-lib';
import { LogGroup, type RetentionDays } from 'aws-cdk-lib/aws-logs';
import { CfnIPSet, CfnLoggingConfiguration, CfnWebACL, CfnWebACLAssociation } from 'aws-cdk-lib/aws-wafv2';
import { Construct } from 'constructs';
import ipaddr from 'ipaddr.js';
import { Refusal, type RefusalCode } from '../../lambda/model/refusal.js';
import { type FirewallOptions, firewallSchema } from '../config/aws-schema.js';
import { requireShape } from '../config/shape.js';
import { UserError } from '../user-error.js';

export interface FirewallProps {
  readonly name: string;
  readonly stageArn: string;
  readonly logRetention: RetentionDays;
  readonly options: FirewallOptions;
}

type Rule = Omit<CfnWebACL.RuleProperty, 'priority' | 'visibilityConfig'>;

const BLOCKS = ['ip_denied', 'ip_not_allowed', 'rate_limited'] as const satisfies RefusalCode[];

function block(code: (typeof BLOCKS)[number]): CfnWebACL.RuleActionProperty {
  const responseHeaders = code === 'rate_limited' ? [{ name: 'Retry-After', value: '60' }] : undefined;
  return {
    block: {
      customResponse: { responseCode: new Refusal(code, '').status, customResponseBodyKey: code, responseHeaders },
    },
  };
}

/** Samples hold whole requests, credentials included, and nothing redacts them. */
const visibility = (metricName: string): CfnWebACL.VisibilityConfigProperty => ({
  metricName,
  cloudWatchMetricsEnabled: true,
  sampledRequestsEnabled: false,
});

/**
 * It judges addresses only. AWS's rules about content block bodies over 8 KB, requests with no User-Agent, and HTML or
 * paths in a body, all of which genuine webhooks have.
 */
export class Firewall extends Construct {
  constructor(scope: Construct, id: string, props: FirewallProps) {
    super(scope, id);
    const { aclArn, ...own } = requireShape(firewallSchema, props.options, 'firewall');
    if (aclArn && Object.keys(own).length > 0)
      throw new UserError(
        `firewall: with aclArn, ${Object.keys(own).join(' and ')} would be ignored. Put them in that ACL.`,
      );
    new CfnWebACLAssociation(this, 'Association', {
      resourceArn: props.stageArn,
      webAclArn: aclArn ?? this.newAcl(props, own),
    });
  }

  private newAcl(props: FirewallProps, options: ReturnType<typeof firewallSchema.parse>): string {
    const { denyIps, allowIps, exemptIps, floodLimitPerMinute: limit = 12_000, reputation = true, logs } = options;
    const extra = (options.rules ?? []) as Rule[];
    const rules = [
      denyIps && { name: 'deny', statement: this.from('Deny', denyIps), action: block('ip_denied') },
      allowIps && {
        name: 'allow-only',
        statement: { notStatement: { statement: this.from('Allow', allowIps) } },
        action: block('ip_not_allowed'),
      },
      exemptIps && { name: 'exempt', statement: this.from('Exempt', exemptIps), action: { allow: {} } },
      {
        name: 'flood',
        statement: { rateBasedStatement: { aggregateKeyType: 'IP', limit, evaluationWindowSec: 60 } },
        action: block('rate_limited'),
      },
      reputation && {
        name: 'reputation',
        statement: { managedRuleGroupStatement: { vendorName: 'AWS', name: 'AWSManagedRulesAmazonIpReputationList' } },
        overrideAction: { none: {} },
      },
      ...extra,
    ].filter((rule) => !!rule);
    for (const rule of extra) this.checkExtra(rule, rules);

    const bodies = BLOCKS.map((code) => [
      code,
      { contentType: 'APPLICATION_JSON', content: JSON.stringify(new Refusal(code, '').body('')) },
    ]);
    const acl = new CfnWebACL(this, 'Acl', {
      scope: 'REGIONAL',
      defaultAction: { allow: {} },
      visibilityConfig: visibility(`${props.name}-gateway`),
      customResponseBodies: Object.fromEntries(bodies),
      // With no keys named this covers every header, so also one that a route added at run time keeps a key in.
      dataProtectionConfig: {
        dataProtections: ['SINGLE_HEADER', 'SINGLE_COOKIE', 'QUERY_STRING', 'BODY'].map((fieldType) => ({
          action: 'SUBSTITUTION',
          field: { fieldType },
        })),
      },
      rules: rules.map((rule, priority) => ({ ...rule, priority, visibilityConfig: visibility(rule.name) })),
    });
    if (logs) this.logBlocks(acl, props);
    return acl.attrArn;
  }

  /** An IP set holds one family, and only ranges with no bits set past their prefix. */
  private from(id: string, ranges: readonly string[]): CfnWebACL.StatementProperty {
    const statements = (['IPV4', 'IPV6'] as const).flatMap((ipAddressVersion) => {
      const own = ranges.filter((range) => isIPv4(range.split('/')[0] ?? '') === (ipAddressVersion === 'IPV4'));
      if (own.some((range) => range.endsWith('/0')))
        throw new UserError('firewall: WAF takes no /0 range. Remove it, or give its two /1 halves.');
      const family = ipAddressVersion === 'IPV4' ? ipaddr.IPv4 : ipaddr.IPv6;
      const addresses = own.map((range) => {
        const [address, length = ipAddressVersion === 'IPV4' ? '32' : '128'] = range.split('/');
        return `${family.networkAddressFromCIDR(`${address}/${length}`)}/${length}`;
      });
      if (addresses.length === 0) return [];
      return {
        ipSetReferenceStatement: {
          arn: new CfnIPSet(this, id + ipAddressVersion, { scope: 'REGIONAL', ipAddressVersion, addresses }).attrArn,
        },
      };
    });
    return statements.length > 1 ? { orStatement: { statements } } : (statements[0] ?? {});
  }

  /** CDK's validation passes these mistakes, and the deploy then fails, or worse, succeeds. */
  private checkExtra({ name, statement, action, overrideAction }: Rule, all: readonly Rule[]): void {
    if (all.filter((other) => other.name === name).length > 1)
      throw new UserError(`firewall.rules: there are two rules named ${name}. Rename yours.`);
    const isGroup = 'managedRuleGroupStatement' in statement || 'ruleGroupReferenceStatement' in statement;
    if (isGroup ? action || !overrideAction : overrideAction || !action) {
      throw new UserError(
        `firewall.rules: ${name} ${isGroup ? 'is a rule group, so it needs overrideAction and not action' : 'needs action and not overrideAction'}.`,
      );
    }
    const judgesContent = /"(AWSManagedRules(?!AmazonIpReputationList)\w+|body|jsonBody|sizeConstraintStatement)"/.test(
      JSON.stringify(statement),
    );
    if (judgesContent && !JSON.stringify(action ?? overrideAction).includes('"count"')) {
      const message = `The firewall rule ${name} can block genuine webhooks: for their size, their text, a missing User-Agent or a hosting provider's address. Set it to count.`;
      Annotations.of(this).addWarningV2('n8n-gate:firewallBlocksWebhooks', message);
    }
  }

  private logBlocks(acl: CfnWebACL, { name, logRetention }: FirewallProps): void {
    // WAF demands this prefix. A retained group with a fixed name would collide on the next deploy.
    const group = new LogGroup(this, 'Logs', {
      logGroupName: `aws-waf-logs-${name}-gateway`,
      retention: logRetention,
      removalPolicy: RemovalPolicy.DESTROY,
    });
    new CfnLoggingConfiguration(this, 'Logging', {
      resourceArn: acl.attrArn,
      logDestinationConfigs: [
        Stack.of(this).formatArn({
          service: 'logs',
          resource: 'log-group',
          resourceName: group.logGroupName,
          arnFormat: ArnFormat.COLON_RESOURCE_NAME,
        }),
      ],
      redactedFields: [{ uriPath: {} }, { queryString: {} }, { singleHeader: { Name: 'authorization' } }],
      loggingFilter: {
        DefaultBehavior: 'DROP',
        Filters: [
          { Behavior: 'KEEP', Requirement: 'MEETS_ANY', Conditions: [{ ActionCondition: { Action: 'BLOCK' } }] },
        ],
      },
    });
  }
}
