# yaml-language-server: $schema=../gateway.schema.json
# Subnets with no internet. The kit makes the four endpoints that the forwarder uses.
name: acme
aws:
  vpcId: vpc-0abc
  subnetIds: [subnet-0a, subnet-0b]
  n8nSecurityGroupId: sg-0abc
  routeTableIds: [rtb-0a, rtb-0b]
  vpcCidr: 10.0.0.0/16
  isolated: true
  prefixListIds: [pl-0dynamodb, pl-0s3] # optional: closes port 443 to all else
destinations:
  n8n: { url: "http://n8n.internal:5678", signingSecret: n8n-signing }
routes:
  github: { provider: github, secret: github-hook, to: /webhook/github }
