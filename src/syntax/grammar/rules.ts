import type {
  Annotation,
  Arm,
  ConstructorDeclaration,
  ConstructorField,
  Declaration,
  EffectEntry,
  EffectRow,
  Example,
  Expression,
  FieldDeclaration,
  FieldValue,
  FunctionDeclaration,
  Import,
  ImportedName,
  Let,
  LetDeclaration,
  Name,
  Parameter,
  Pattern,
  PatternOf,
  QualifiedName,
  Signature,
  Statement,
  TestDeclaration,
  TypeDeclaration,
  TypeExpression,
} from "../ast.js";

/** The rules call each other through this table, so their files need not import each other. */
export type Rules = ModuleRules &
  FunctionRules &
  TypeDeclarationRules &
  TypeRules &
  StatementRules &
  SequenceRules &
  ExpressionRules &
  ControlRules &
  PatternRules;

export interface ModuleParts {
  name?: Name;
  readonly imports: Import[];
  readonly declarations: Declaration[];
}

export interface ModuleRules {
  /** Fills `parts` as it goes, so that they survive when the parser gives up. */
  module: (parts?: ModuleParts) => void;
  moduleHeader: () => Name;
  import: () => Import;
  importedName: () => ImportedName;
  declaration: () => Declaration;
  annotation: () => Annotation;
  letDeclaration: () => LetDeclaration;
  testDeclaration: () => TestDeclaration;
}

export interface FunctionRules {
  functionDeclaration: () => FunctionDeclaration;
  typeParameters: () => Name[];
  signature: () => Signature;
  parameter: () => Parameter;
  conditions: () => Expression[];
  example: () => Example | undefined;
  functionBody: (result?: TypeExpression) => Expression;
}

export interface TypeDeclarationRules {
  typeDeclaration: () => TypeDeclaration;
  variant: () => ConstructorDeclaration;
  variantField: () => ConstructorField;
}

export interface TypeRules {
  type: () => TypeExpression;
  namedType: () => TypeExpression;
  typeArgument: () => TypeExpression;
  recordType: () => TypeExpression;
  fieldDeclaration: () => FieldDeclaration;
  effects: () => EffectRow;
  effect: () => EffectEntry;
  effectOption: () => EffectEntry["options"][number];
  qualifiedName: () => QualifiedName;
}

export interface StatementRules {
  block: () => Expression;
  statement: () => Statement[];
  bindings: () => Statement[];
  binding: () => Let;
}

export interface SequenceRules {
  letExpression: () => Expression;
  sequence: () => Expression;
}

export interface ExpressionRules {
  expression: () => Expression;
  operand: () => Expression;
  interpolation: () => Expression;
  parenthesized: () => Expression;
  list: () => Expression;
  record: () => Expression;
  update: () => Expression;
  field: () => FieldValue;
}

export interface ControlRules {
  conditional: () => Expression;
  match: () => Expression;
  arm: () => Arm;
  lambda: () => Expression;
  functionLiteral: () => Expression;
}

export interface PatternRules {
  pattern: () => Pattern;
  simplePattern: () => Pattern;
  listPattern: () => Pattern;
  recordPattern: () => Pattern;
  fieldPattern: () => PatternOf<"record">["fields"][number];
}
