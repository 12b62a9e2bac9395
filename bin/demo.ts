import { demo } from '../lib/cli/demo.js';
import { reportingErrors } from '../lib/cli/terminal.js';

await reportingErrors(() => demo(process.argv));
