import type { Command } from 'commander';
import { UserError } from '../config/problems.js';
import { diagnose } from '../ops/doctor.js';
import { connect } from '../ops/installation.js';
import { aimed, type OperatorOptions, operatorCommand } from './options.js';
import { columns, counted, print, printJson } from './terminal.js';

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
