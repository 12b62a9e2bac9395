import type { Command } from 'commander';
import { diagnose } from '../ops/doctor.js';
import { connect } from '../ops/installation.js';
import { UserError } from '../user-error.js';
import { counted } from './counting.js';
import { aimed, type OperatorOptions, operatorCommand } from './options.js';
import { columns, print, printJson } from './terminal.js';

export function addDoctor(program: Command): void {
  operatorCommand(program, 'doctor', 'check a gateway from end to end, without running a workflow').action(
    async (options: OperatorOptions) => {
      const findings = await diagnose(await connect(options));
      if (options.json) printJson(findings);
      else
        print(
          ...columns(
            findings.map(({ status, check, message }) => [
              status === 'ok' ? status : status.toUpperCase(),
              check,
              aimed(message, options),
            ]),
          ),
        );
      const failures = findings.filter(({ status }) => status === 'failed');
      if (failures.length > 0) throw new UserError(`${counted(failures.length, 'check')} failed.`);
    },
  );
}
