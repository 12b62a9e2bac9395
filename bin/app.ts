import { runApp } from '../lib/index.js';

runApp();
