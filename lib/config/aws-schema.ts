import { z } from 'zod';
import { shaped } from './fields.js';

export const awsSchema = z.strictObject({
  account: shaped(/^\d{12}$/, 'an account id', '"111122223333"')
    .optional()
    .describe("By default, that of the CDK CLI's credentials."),
  region: shaped(/^[a-z]{2,4}(-[a-z]+)+-\d$/, 'a region', 'eu-west-1')
    .optional()
    .describe("By default, that of the CDK CLI's profile."),
  vpcId: shaped(/^vpc-[0-9a-z]+$/, 'a VPC id', 'vpc-0abc')
    .optional()
    .describe('The VPC to run the forwarder in. A new one by default.'),
  n8nSecurityGroupId: shaped(/^sg-[0-9a-z]+$/, 'a security group id', 'sg-0abc')
    .optional()
    .describe("n8n's security group, which gets a rule that lets the forwarder in."),
});

export type AwsConfig = z.output<typeof awsSchema>;
