import {
  type ICredentialsDecrypted,
  type ICredentialTestFunctions,
  type IExecuteFunctions,
  type IHookFunctions,
  type INodeCredentialTestResult,
  type INodeExecutionData,
  type INodeType,
  type INodeTypeDescription,
  type IWebhookFunctions,
  type IWebhookResponseData,
  NodeConnectionTypes,
} from 'n8n-workflow';
import { authenticate, secretsOf } from './authenticate';
import { outputItems } from './output-items';
import { RepeatGuard, repeatKey } from './repeat-guard';

const guard = new RepeatGuard();

export class GateTrigger implements INodeType {
  description: INodeTypeDescription = {
    displayName: 'Gate Trigger',
    name: 'gateTrigger',
    icon: { light: 'file:../../icons/gate.svg', dark: 'file:../../icons/gate.dark.svg' },
    group: ['trigger'],
    // This must stay 1: see the "options" parameter.
    version: 1,
    subtitle: '={{ $parameter.httpMethod + " " + $parameter.path }}',
    description: 'Starts the workflow on a signed delivery from n8n-gate',
    eventTriggerDescription: 'Waiting for the gateway to call the test URL',
    activationMessage: 'The gateway can now deliver to the production URL.',
    defaults: { name: 'Gate Trigger' },
    inputs: [],
    outputs: [NodeConnectionTypes.Main],
    sensitiveOutputFields: ['headers.authorization', 'headers.cookie'],
    credentials: [{ name: 'gateSigningApi', required: true, testedBy: 'hasSecret' }],
    webhooks: [
      {
        name: 'default',
        httpMethod: '={{ $parameter.httpMethod }}',
        path: '={{ $parameter.path }}',
        isFullPath: true,
        responseMode: 'onReceived',
        // n8n evaluates this once it has made the execution. In queue mode, that does not wait for a worker.
        responseData: '={{ ({ executionId: $execution.id }) }}',
      },
    ],
    properties: [
      {
        displayName: 'HTTP Method',
        name: 'httpMethod',
        type: 'options',
        options: [
          { name: 'DELETE', value: 'DELETE' },
          { name: 'GET', value: 'GET' },
          { name: 'HEAD', value: 'HEAD' },
          { name: 'PATCH', value: 'PATCH' },
          { name: 'POST', value: 'POST' },
          { name: 'PUT', value: 'PUT' },
        ],
        default: 'POST',
        description: 'The method with which the gateway calls this workflow',
      },
      {
        displayName: 'Path',
        name: 'path',
        type: 'string',
        default: '',
        placeholder: 'orders',
        description:
          'The path to listen on, as on a Webhook node. A segment such as ":name" is a parameter, and n8n then adds a prefix to the URL.',
      },
      // n8n parses a body before it calls a node, which uses up a multipart body and refuses malformed JSON. It leaves
      // the body unread only for a node of version 1 whose options.binaryData is true.
      { displayName: 'Options', name: 'options', type: 'hidden', default: { binaryData: true } },
    ],
  };

  methods = {
    credentialTest: {
      async hasSecret(
        this: ICredentialTestFunctions,
        { data = {} }: ICredentialsDecrypted,
      ): Promise<INodeCredentialTestResult> {
        return secretsOf(data).length > 0
          ? { status: 'OK', message: 'A secret is set. Only a delivery can show that the gateway has the same one.' }
          : { status: 'Error', message: 'The signing secret is empty.' };
      },
    },
  };

  // n8n's linter requires these. Routes are set in the gateway, so there is nothing to register.
  webhookMethods = {
    default: {
      async checkExists(this: IHookFunctions): Promise<boolean> {
        return true;
      },
      async create(this: IHookFunctions): Promise<boolean> {
        return true;
      },
      async delete(this: IHookFunctions): Promise<boolean> {
        return true;
      },
    },
  };

  async webhook(this: IWebhookFunctions): Promise<IWebhookResponseData> {
    const response = this.getResponseObject();
    const call = await authenticate(this);
    if (call.kind === 'refused') {
      // Answering directly leaves out n8n's sandbox header, which tells the gateway that a workflow answered.
      response.status(call.status).json({ code: call.code, message: call.message });
      return { noWebhookResponse: true };
    }

    if (this.getMode() === 'webhook') {
      const admission = await guard.admit(repeatKey(this, this.getHeaderData()));
      if (admission.kind === 'repeat') {
        return { webhookResponse: { executionId: admission.executionId, duplicate: true } };
      }
      response.once('finish', admission.onAnswered);
    }
    return { workflowData: [await outputItems(this, call.body)] };
  }

  /** The first step of the execution, and the first place where the node knows the execution's id. */
  async execute(this: IExecuteFunctions): Promise<INodeExecutionData[][]> {
    const items = this.getInputData();
    const headers = items[0]?.json.headers;
    if (this.getMode() === 'webhook' && headers && typeof headers === 'object') {
      const key = repeatKey(this, headers);
      const executionId = this.getExecutionId();
      guard.started(key, executionId, (id) => this.getExecutionDataById(id));
      // n8n saves no error for a run that exceeds the workflow's timeout.
      this.onExecutionCancellation(() => guard.forget(key, executionId));
    }
    return [items];
  }
}
