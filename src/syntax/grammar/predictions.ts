import { Recorder } from "../parser/recorder.js";
import { recordGrammar } from "./index.js";

/** The build puts the value in place of this file, so that no start has to load Chevrotain. */
export const PREDICTIONS = recordGrammar(new Recorder({ validate: false }));
