# yaml-language-server: $schema=../gateway.schema.json
# Subnets with no internet. The kit makes the four endpoints that the forwarder uses.
name: acme
aws:
  vpcId: vpc-0123456789abcdef0
  subnetIds: [subnet-0123456789abcde0a, subnet-0123456789abcde0b]
  n8nSecurityGroupId: sg-0123456789abcdef0
  routeTableIds: [rtb-0123456789abcde0a, rtb-0123456789abcde0b]
  vpcCidr: 10.0.0.0/16
  isolated: true
  prefixListIds: [pl-0123abcd, pl-4567abcd] # optional: closes port 443 to all else
destinations:
  n8n: { url: "http://n8n.internal:5678", signingSecret: n8n-signing }
routes:
  github: { provider: github, secret: github-hook, to: /webhook/github }
