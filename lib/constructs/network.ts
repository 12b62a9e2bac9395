import { Annotations } from 'aws-cdk-lib';
import {
  GatewayVpcEndpointAwsService,
  type ISecurityGroup,
  type IVpc,
  Port,
  SecurityGroup,
  Vpc,
} from 'aws-cdk-lib/aws-ec2';
import { Construct } from 'constructs';
import type { Destinations } from '../../lambda/model/settings.js';

export interface NetworkProps {
  /**
   * The VPC that the forwarder runs in. n8n must be reachable from it.
   *
   * @default - a new VPC with one NAT gateway
   */
  readonly vpc?: IVpc;

  /**
   * n8n's security group, which gets a rule that lets the forwarder in.
   *
   * @default - you allow the forwarder in yourself
   */
  readonly n8nSecurityGroup?: ISecurityGroup;
}

/** Where the forwarder runs, and what it can reach. */
export class Network extends Construct {
  readonly vpc: IVpc;
  readonly securityGroup: SecurityGroup;

  constructor(scope: Construct, id: string, props: NetworkProps, destinations: Destinations) {
    super(scope, id);
    this.vpc = props.vpc ?? this.newVpc();
    this.securityGroup = new SecurityGroup(this, 'Forwarder', { vpc: this.vpc, description: 'n8n-gate forwarder' });
    for (const { url } of Object.values(destinations)) {
      const { port, protocol } = new URL(url);
      props.n8nSecurityGroup?.connections.allowFrom(
        this.securityGroup,
        Port.tcp(Number(port || (protocol === 'https:' ? 443 : 80))),
        'n8n-gate forwarder',
      );
    }
  }

  private newVpc(): IVpc {
    Annotations.of(this).addWarningV2(
      'n8n-gate:newVpc',
      'No VPC was given, so a new one is made. n8n must be reachable from it; set aws.vpcId to use the VPC that n8n is in.',
    );
    return new Vpc(this, 'Vpc', {
      maxAzs: 2,
      natGateways: 1,
      gatewayEndpoints: {
        DynamoDb: { service: GatewayVpcEndpointAwsService.DYNAMODB },
        S3: { service: GatewayVpcEndpointAwsService.S3 },
      },
    });
  }
}
