import type { Instant } from "../calendar/index.js";
import { DocumentStore } from "./documents.js";
import { type Presence, partitionOf, presenceIn, SEEN } from "./offers.js";
import type { Table } from "./table.js";

/** Something that a request has asked an agent, and for which it waits. */
export interface Question {
  id: string;
  state: "asked" | "taken" | "answered";
  /** The question, and later the answer. Either can hold the body of a job, so it is encrypted. */
  sealed: string;
  expiresAt: Instant;
}

/** It sorts between an agent's offers and the item that says when the agent was seen. */
const QUESTION = "QUESTION#";

/** The open questions of one agent. */
export class QuestionStore extends DocumentStore<Question> {
  constructor(
    table: Table,
    private readonly agent: string,
  ) {
    super(table, { key: (id) => ({ pk: partitionOf(agent), sk: QUESTION + id }) });
  }

  /** Each poll of an agent needs to know when it was last seen, so the questions come with that in one call. */
  async withPresence(): Promise<{ questions: Question[]; presence: Presence }> {
    const questions: Question[] = [];
    let presence: Presence = {};
    for await (const item of this.table.query({
      pk: partitionOf(this.agent),
      from: QUESTION,
      to: SEEN,
      pageSize: 25,
    })) {
      if (item.sk === SEEN) presence = presenceIn(item);
      else if (item.sk.startsWith(QUESTION)) questions.push(this.read(item));
    }
    return { questions, presence };
  }

  async discard(id: string): Promise<void> {
    await this.table.delete({ pk: partitionOf(this.agent), sk: QUESTION + id });
  }
}
