import { EmbeddedActionsParser, type IParserErrorMessageProvider, type IToken, type TokenType } from "chevrotain";
import type { Expression } from "./expression.js";
import { MAX_DEPTH } from "./limits.js";
import * as node from "./nodes.js";
import { Rational } from "./rational.js";
import { SqlError } from "./sql-error.js";
import { positionOf, T, textOf } from "./tokens.js";

type Rule = () => Expression;

/** Chevrotain first runs each rule on dummies to record it, so whatever reads a token or a node is in an ACTION. */
export class Grammar extends EmbeddedActionsParser {
  private depth = 0;

  constructor(errorMessageProvider: IParserErrorMessageProvider) {
    super(Object.values(T), { maxLookahead: 1, errorMessageProvider });
    this.performSelfAnalysis();
  }

  readonly whole: Rule = this.RULE("whole", () => {
    this.depth = 0;
    const expression = this.SUBRULE(this.expression);
    this.OPTION(() => this.CONSUME(T.Semicolon));
    return expression;
  });

  private readonly expression: Rule = this.RULE("expression", () =>
    this.nested(() => this.chain(this.conjunction, [T.Or])),
  );

  private readonly conjunction: Rule = this.RULE("conjunction", () => this.chain(this.negation, [T.And]));

  private readonly negation: Rule = this.RULE("negation", () => {
    const nots: IToken[] = [];
    this.MANY(() => nots.push(this.CONSUME(T.Not)));
    const operand = this.SUBRULE(this.predicate);
    return this.ACTION(() => nots.reduceRight((inner, not) => node.operation(not, "NOT", [inner]), operand));
  });

  private readonly predicate: Rule = this.RULE("predicate", () => {
    const left = this.SUBRULE(this.sum);
    const test = this.OPTION(() =>
      this.OR([
        { ALT: () => this.infix(this.CONSUME(T.Comparison), [left, this.SUBRULE2(this.sum)]) },
        { ALT: () => this.nullTest(left) },
        { ALT: () => this.SUBRULE(this.membership, { ARGS: [left] }) },
      ]),
    );
    return test ?? left;
  });

  private readonly membership = this.RULE("membership", (left: Expression): Expression => {
    const not = this.OPTION(() => this.CONSUME(T.Not));
    const between = (): Expression => {
      const [token, low] = [this.CONSUME(T.Between), this.SUBRULE(this.sum)];
      this.CONSUME(T.And);
      return this.infix(token, [left, low, this.SUBRULE2(this.sum)]);
    };
    const like = (): Expression => {
      const [token, pattern] = [this.CONSUME(T.Like), this.SUBRULE3(this.sum)];
      const escapeMark = this.OPTION2(() => this.CONSUME(T.Escape) && this.SUBRULE4(this.sum));
      return this.infix(token, escapeMark ? [left, pattern, escapeMark] : [left, pattern]);
    };
    const among = (): Expression => {
      const [token, operands] = [this.CONSUME(T.In), [left]];
      this.CONSUME(T.Open);
      this.AT_LEAST_ONE_SEP({ SEP: T.Comma, DEF: () => operands.push(this.SUBRULE(this.expression)) });
      this.CONSUME(T.Close);
      return this.infix(token, operands);
    };
    return this.negatedBy(not, this.OR([{ ALT: between }, { ALT: like }, { ALT: among }]));
  });

  private readonly sum: Rule = this.RULE("sum", () => this.chain(this.product, [T.Sign, T.Join]));

  private readonly product: Rule = this.RULE("product", () => this.chain(this.signed, [T.Factor]));

  private readonly signed: Rule = this.RULE("signed", () => {
    const signs: IToken[] = [];
    this.MANY(() => signs.push(this.CONSUME(T.Sign)));
    let value = this.SUBRULE(this.primary);
    this.MANY2(() => {
      const [token, zone] = [this.CONSUME(T.AtTimeZone), this.SUBRULE2(this.primary)];
      value = this.ACTION(() => node.call(token, "AT TIME ZONE", [value, zone]));
    });
    const minuses = signs.filter((sign) => sign.image === "-");
    return this.ACTION(() => minuses.reduceRight((inner, sign) => node.operation(sign, "NEGATE", [inner]), value));
  });

  private readonly primary: Rule = this.RULE("primary", () =>
    this.OR([
      { ALT: () => this.literal(T.Number, (token) => Rational.parse(token.image)) },
      { ALT: () => this.literal(T.Text, textOf) },
      { ALT: () => this.literal(T.QuotedText, textOf) },
      { ALT: () => this.literal(T.Null, () => null) },
      ...[this.bracketed, this.named, this.interval, this.choice, this.extract, this.cast].map((rule) => ({
        ALT: () => this.SUBRULE(rule),
      })),
    ]),
  );

  private readonly bracketed: Rule = this.RULE("bracketed", () => {
    this.CONSUME(T.Open);
    const inner = this.SUBRULE(this.expression);
    this.CONSUME(T.Close);
    return inner;
  });

  private readonly named: Rule = this.RULE("named", () => {
    const name = this.CONSUME(T.Name);
    const date = (): Expression => {
      const text = this.CONSUME(T.Text);
      return this.ACTION(() => node.dateLiteral(name, text));
    };
    const call = (): Expression => {
      const operands: Expression[] = [];
      this.CONSUME(T.Open);
      this.MANY_SEP({ SEP: T.Comma, DEF: () => operands.push(this.SUBRULE(this.expression)) });
      this.CONSUME(T.Close);
      return this.ACTION(() => node.call(name, node.wordOf(name), operands));
    };
    return this.OR({
      IGNORE_AMBIGUITIES: true,
      DEF: [
        { GATE: () => node.isDateType(name), ALT: date },
        { GATE: () => node.wordOf(name) === "TRIM", ALT: () => this.SUBRULE(this.trim, { ARGS: [name] }) },
        { ALT: call },
        { ALT: () => this.ACTION(() => node.bareName(name)) },
      ],
    });
  });

  private readonly trim = this.RULE("trim", (name: IToken): Expression => {
    const operands: Expression[] = [];
    this.CONSUME(T.Open);
    const side = this.OPTION({ GATE: () => node.isTrimSide(this.LA(1)), DEF: () => this.CONSUME(T.Name) });
    this.OPTION2(() => operands.push(this.SUBRULE(this.expression)));
    this.OPTION3(() => this.CONSUME(T.From) && operands.unshift(this.SUBRULE2(this.expression)));
    this.CONSUME(T.Close);
    return this.ACTION(() => node.trim(name, side, operands));
  });

  private readonly interval: Rule = this.RULE("interval", () => {
    this.CONSUME(T.Interval);
    const amount = this.oneOf([T.Text, T.Number]);
    const from = this.SUBRULE(this.sized).name;
    const to = this.OPTION(() => this.CONSUME(T.To) && this.SUBRULE2(this.sized).name);
    return this.ACTION(() => node.intervalLiteral(amount, from, to ?? from));
  });

  private readonly sized = this.RULE("sized", (): { name: IToken; sizes: IToken[] } => {
    const name = this.CONSUME(T.Name);
    const sizes: IToken[] = [];
    this.OPTION(() => {
      this.CONSUME(T.Open);
      this.AT_LEAST_ONE_SEP({ SEP: T.Comma, DEF: () => sizes.push(this.CONSUME(T.Number)) });
      this.CONSUME(T.Close);
    });
    return { name, sizes };
  });

  private readonly choice: Rule = this.RULE("choice", () => {
    const token = this.CONSUME(T.Case);
    const subject = this.OPTION(() => this.SUBRULE(this.expression));
    const operands = subject ? [subject] : [];
    this.AT_LEAST_ONE(() => {
      operands.push(this.CONSUME(T.When) && this.SUBRULE2(this.expression));
      operands.push(this.CONSUME(T.Then) && this.SUBRULE3(this.expression));
    });
    this.OPTION2(() => operands.push(this.CONSUME(T.Else) && this.SUBRULE4(this.expression)));
    this.CONSUME(T.End);
    return this.ACTION(() => node.operation(token, subject ? "CASE OF" : "CASE", operands));
  });

  // Oracle's manual also writes EXTRACT without brackets.
  private readonly extract: Rule = this.RULE("extract", () => {
    const token = this.CONSUME(T.Extract);
    const open = this.OPTION(() => this.CONSUME(T.Open));
    const field = this.literal(T.Name, node.wordOf);
    this.CONSUME(T.From);
    const source = this.nested(() => this.SUBRULE(this.sum));
    if (open) this.CONSUME(T.Close);
    return this.ACTION(() => node.call(token, "EXTRACT", [field, source]));
  });

  private readonly cast: Rule = this.RULE("cast", () => {
    this.CONSUME(T.Cast);
    const value = this.CONSUME(T.Open) && this.SUBRULE(this.expression);
    const type = this.CONSUME(T.As) && this.SUBRULE(this.sized);
    const zoned = this.OPTION(() => this.CONSUME(T.WithTimeZone));
    this.CONSUME(T.Close);
    return this.ACTION(() => node.cast(value, type.name, type.sizes, zoned !== undefined));
  });

  private chain(operand: Rule, operators: TokenType[]): Expression {
    let left = this.SUBRULE(operand);
    this.MANY(() => {
      left = this.infix(this.oneOf(operators), [left, this.SUBRULE2(operand)]);
    });
    return left;
  }

  private nullTest(left: Expression): Expression {
    const token = this.CONSUME(T.Is);
    const not = this.OPTION2(() => this.CONSUME(T.Not));
    this.CONSUME(T.Null);
    return this.negatedBy(
      not,
      this.ACTION(() => node.operation(token, "IS NULL", [left])),
    );
  }

  private nested(rule: Rule): Expression {
    this.ACTION(() => {
      if (this.depth++ <= MAX_DEPTH) return;
      throw new SqlError(`The expression is nested more than ${MAX_DEPTH} deep.`, positionOf(this.LA(0)));
    });
    const inner = rule();
    this.depth--;
    return inner;
  }

  private oneOf(types: TokenType[]): IToken {
    return this.OR(types.map((type) => ({ ALT: () => this.CONSUME(type) })));
  }

  private literal(type: TokenType, read: (token: IToken) => Rational | string | null): Expression {
    const token = this.CONSUME(type);
    return this.ACTION(() => node.literal(token, () => read(token)));
  }

  private infix(token: IToken, operands: Expression[]): Expression {
    return this.ACTION(() => node.infix(token, operands));
  }

  private negatedBy(not: IToken | undefined, test: Expression): Expression {
    return this.ACTION(() => (not ? node.operation(not, "NOT", [test]) : test));
  }
}
