import { demo } from '../lib/cli/demo.js';
import { reportingErrors } from '../lib/cli/exit.js';

await reportingErrors(() => demo(process.argv));
