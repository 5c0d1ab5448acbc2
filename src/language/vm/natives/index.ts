import { Fault } from "../../../support/fault.js";
import { UNKNOWN, type Type } from "../../check/types.js";
import { decodeJson } from "../json/decode.js";
import { jsonEncoder } from "../json/encode.js";
import { resumably } from "../pieces.js";
import type { Compound } from "../values.js";
import { bytesNatives } from "./bytes.js";
import { listNatives } from "./list.js";
import { mapNatives } from "./map.js";
import { mathNatives } from "./math.js";
import type { Native, Natives } from "./native.js";
import { showNative } from "./operators.js";
import { stringNatives } from "./string.js";
import {
  fromJsonNative,
  schemaNative,
  taggedNative,
  toJsonNative,
  toolOutcomeNative,
} from "./typed-json.js";
import { vectorNatives } from "./vectors.js";

function fail(_meter: unknown, message: string): never {
  throw new Fault("ScriptError", message);
}

const MODULES: Readonly<Record<string, Natives>> = {
  "std/ai/embed": vectorNatives,
  "std/bytes": bytesNatives,
  "std/json": {
    decode: decodeJson,
    encode: (meter, json: Compound) => resumably(meter, jsonEncoder(meter, json)),
  },
  "std/list": listNatives,
  "std/map": mapNatives,
  "std/math": mathNatives,
  "std/result": { fail },
  "std/string": stringNatives,
};

const NATIVES: ReadonlyMap<string, Native> = new Map(
  Object.entries(MODULES).flatMap(([module, natives]) =>
    Object.entries(natives).map(([name, native]) => [`${module}.${name}`, native] as const),
  ),
);

/** Natives that depend on their type arguments are made for each place that calls them. */
const TYPED_NATIVES: ReadonlyMap<string, (type: Type) => Native> = new Map([
  ["std/prelude.show", showNative],
  ["std/json.toJson", toJsonNative],
  ["std/json.fromJson", fromJsonNative],
  ["std/json.schemaOf", schemaNative],
  ["std/prompt.tagged", taggedNative],
  ["std/ai/tools.outcomeOf", toolOutcomeNative],
]);

export function findNative(key: string, typeArguments: readonly Type[]): Native {
  const native = NATIVES.get(key) ?? TYPED_NATIVES.get(key)?.(typeArguments[0] ?? UNKNOWN);
  if (!native) throw new Error(`there is no native function ${key}`);
  return native;
}
