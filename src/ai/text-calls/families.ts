/** How a model writes into its text what other models give in fields of their own. */
export interface TextHabits {
  /** Whether it may write tool calls as text. */
  readonly calls?: boolean;
  /**
   * `tagged`: its reasoning may come first, between think tags. `implied`: the opening tag may be
   * missing, because the prompt ends with it. A stream is then held until the closing tag.
   */
  readonly think?: ThinkStyle;
}

export type ThinkStyle = "tagged" | "implied";

export interface ModelFamily extends TextHabits {
  /** Parts of a model's name, in lower case, of which one must occur in it. */
  readonly names: readonly string[];
}

/** Open-weight families. The first that matches counts. */
export const MODEL_FAMILIES: readonly ModelFamily[] = [
  { names: ["deepseek-r1", "qwq", "-thinking", "minimax-m"], calls: true, think: "implied" },
  {
    names: [
      ...["qwen", "hermes", "llama", "nemotron", "deepseek", "glm", "granite", "gemma"],
      ...["mistral", "mixtral", "ministral", "devstral", "codestral", "magistral"],
      ...["phi3", "phi-3", "phi4", "phi-4", "smollm", "lfm", "olmo", "xlam", "functionary"],
    ],
    calls: true,
    think: "tagged",
  },
];
