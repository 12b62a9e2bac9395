import { EndpointType, LambdaIntegration, RestApi } from 'aws-cdk-lib/aws-apigateway';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { CfnWebACL, CfnWebACLAssociation } from 'aws-cdk-lib/aws-wafv2';
import { Construct } from 'constructs';

/** The public API and the firewall before it. Every path goes to the verifier. */
export class FrontDoor extends Construct {
  readonly api: RestApi;
  /** With no final slash. */
  readonly url: string;

  constructor(scope: Construct, id: string, name: string, verifier: IFunction) {
    super(scope, id);
    this.api = new RestApi(this, 'Api', {
      restApiName: `${name}-gateway`,
      endpointTypes: [EndpointType.REGIONAL],
      // Otherwise API Gateway reads every body as UTF-8, which breaks binary bodies and their signatures.
      binaryMediaTypes: ['*/*'],
      cloudWatchRole: false,
      deployOptions: { stageName: 'hooks' },
    });
    this.api.node.tryRemoveChild('Endpoint');
    const integration = new LambdaIntegration(verifier, { allowTestInvoke: false });
    this.api.root.addMethod('ANY', integration);
    this.api.root.addResource('{proxy+}').addMethod('ANY', integration);
    this.url = this.api.urlForPath('/').replace(/\/$/, '');

    const visibility = (metricName: string): CfnWebACL.VisibilityConfigProperty => ({
      metricName,
      cloudWatchMetricsEnabled: true,
      sampledRequestsEnabled: false,
    });
    const acl = new CfnWebACL(this, 'Firewall', {
      scope: 'REGIONAL',
      defaultAction: { allow: {} },
      visibilityConfig: visibility(`${name}-gateway`),
      rules: [
        {
          name: 'flood',
          priority: 0,
          statement: { rateBasedStatement: { aggregateKeyType: 'IP', limit: 10_000, evaluationWindowSec: 60 } },
          action: { block: { customResponse: { responseCode: 429 } } },
          visibilityConfig: visibility('flood'),
        },
      ],
    });
    new CfnWebACLAssociation(this, 'FirewallAssociation', {
      resourceArn: this.api.deploymentStage.stageArn,
      webAclArn: acl.attrArn,
    });
  }
}
