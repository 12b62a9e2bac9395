import { Duration, Stack } from 'aws-cdk-lib';
import { Alarm, type AlarmProps, ComparisonOperator, TreatMissingData } from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { type ITopic, Subscription, SubscriptionProtocol, Topic } from 'aws-cdk-lib/aws-sns';
import { Construct } from 'constructs';
import { digestOf } from '../../lambda/model/ids.js';
import type { GatewayConfig } from '../config/config.js';
import type { Signals } from './signals.js';

export interface AlarmsProps extends Readonly<GatewayConfig['alarms']> {
  readonly signals: Signals;
  readonly topic?: ITopic;
}

interface Description extends Partial<AlarmProps> {
  readonly metric: AlarmProps['metric'];
  readonly means: string;
  readonly run: string;
}

/** Each has a section of the same name in docs/operations.md. */
function descriptions({ signals, oldestWaitingMinutes, failedSignatures }: AlarmsProps): Record<string, Description> {
  const gauge = { statistic: 'Maximum' };
  return {
    DeadLetters: {
      metric: signals.deadLetters(),
      means: 'Deliveries have failed for good, and wait in the DLQ.',
      run: 'dlq list',
      treatMissingData: TreatMissingData.IGNORE,
    },
    OldestWaiting: {
      metric: signals.own('OldestWaitingAge', gauge),
      threshold: oldestWaitingMinutes * 60,
      means: `A delivery has waited more than ${oldestWaitingMinutes} minutes.`,
      run: 'deliveries list --state pending',
    },
    OpenCircuit: {
      metric: signals.own('OpenCircuits', gauge),
      evaluationPeriods: 3,
      means: 'n8n, or one of its workflows, is down, and deliveries are being held.',
      run: 'doctor',
    },
    ApiErrors: {
      metric: signals.serverErrors(),
      means: 'Senders are getting 5xx, and some do not retry.',
      run: 'rejections --since 1h',
    },
    FunctionErrors: {
      metric: signals.functionErrors(),
      // Lambda dates an error by when its invocation began, which for a timeout can be 15 minutes back.
      evaluationPeriods: 18,
      datapointsToAlarm: 1,
      means: "One of the gateway's functions crashed or timed out.",
      run: 'doctor',
    },
    FunctionThrottles: {
      metric: signals.functionThrottles(),
      means: "Lambda is throttling the gateway: the account's concurrency is used up.",
      run: 'doctor',
    },
    SchedulerSilent: {
      metric: signals.own('Backlog', { statistic: 'SampleCount', period: Duration.minutes(5) }),
      comparisonOperator: ComparisonOperator.LESS_THAN_THRESHOLD,
      evaluationPeriods: 2,
      treatMissingData: TreatMissingData.BREACHING,
      means: 'The scheduler has not finished a run for 10 minutes, so long retries and repairs wait.',
      run: 'doctor',
    },
    FailedSignatures: {
      metric: signals.own('FailedAuthentication', { period: Duration.minutes(5) }),
      threshold: failedSignatures,
      means: 'Many requests fail verification: a changed secret, or someone guessing.',
      run: 'rejections --since 1h',
    },
  };
}

export class Alarms extends Construct {
  readonly topic: ITopic;
  readonly all: readonly Alarm[];

  constructor(scope: Construct, id: string, props: AlarmsProps) {
    super(scope, id);
    const topic = props.topic ?? (props.topicArn ? Topic.fromTopicArn(this, 'Given', props.topicArn) : this.newTopic());
    for (const endpoint of props.email ?? []) {
      new Subscription(this, `Email${digestOf(endpoint).slice(0, 8)}`, {
        topic,
        endpoint,
        protocol: SubscriptionProtocol.EMAIL,
      });
    }

    // With these, the command works from any folder.
    const { stackName, region } = Stack.of(this);
    this.topic = topic;
    this.all = Object.entries(descriptions(props)).map(([name, { means, run, ...settings }]) => {
      const alarm = new Alarm(this, name, {
        threshold: 1,
        evaluationPeriods: 1,
        treatMissingData: TreatMissingData.NOT_BREACHING,
        ...settings,
        alarmName: `${props.signals.gatewayName}-gateway-${name}`,
        alarmDescription: `${means} Run: n8n-gate ${run} --stack ${stackName} --region ${region}`,
      });
      alarm.addAlarmAction(new SnsAction(topic));
      return alarm;
    });
  }

  private newTopic(): ITopic {
    const topic = new Topic(this, 'Topic', { enforceSSL: true });
    // Requiring TLS replaces the topic's default policy, which is what would have let CloudWatch publish.
    topic.addToResourcePolicy(
      new PolicyStatement({
        principals: [new ServicePrincipal('cloudwatch.amazonaws.com')],
        actions: ['sns:Publish'],
        resources: [topic.topicArn],
        conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(this).account } },
      }),
    );
    return topic;
  }
}
