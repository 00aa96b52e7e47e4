import { Argument, type Command } from "commander";
import type { TokenView } from "../../../shared/model/api/views.js";
import type { GrantableKind, TokenKind } from "../../sdk/access.js";
import type { BelfryClient } from "../../sdk/index.js";
import { connect, findServer } from "../connect.js";
import { addFields, requestBodyOf } from "../fields.js";
import { type Columns, flattened, record, time } from "../layout.js";
import { answerList } from "../pages.js";
import { answer, wantsJson } from "../print.js";
import { listByDefault } from "../subcommands.js";

const GRANTABLE = { script: "scripts", connection: "connections" } satisfies Record<string, GrantableKind>;

const TOKEN_COLUMNS: Columns<TokenView> = {
  id: (token) => token.id,
  created: (token) => time(token.createdAt),
  expires: (token) => time(token.expiresAt) || "never",
  description: (token) => token.description,
};

export function register(program: Command): void {
  program
    .command("whoami")
    .description("show the server, the user and its privileges")
    .action(async (_, command: Command) => {
      const caller = await connect(command).whoAmI();
      const { name, ...privileges } = caller;
      answer(command, caller, () => record(flattened({ server: findServer(command).url, name, ...privileges })));
    });
  registerGrants(program);
  registerTokens(program);
}

function registerGrants(program: Command): void {
  const on = (verb: string, description: string): Command =>
    program
      .command(verb)
      .description(description)
      .addArgument(new Argument("<kind>").choices(Object.keys(GRANTABLE)))
      .arguments("<name> <user>");

  on("grant", "let a user use a script or a connection").action(
    async (kind: keyof typeof GRANTABLE, name: string, user: string, _, command: Command) => {
      const granted = await connect(command).grants.add(GRANTABLE[kind], name, user);
      answer(command, granted, () => `${user.toUpperCase()} may use the ${kind} ${granted.name}.`);
    },
  );
  on("revoke", "take a grant back").action(
    async (kind: keyof typeof GRANTABLE, name: string, user: string, _, command: Command) => {
      await connect(command).grants.revoke(GRANTABLE[kind], name, user);
      answer(
        command,
        { revoked: user },
        () => `${user.toUpperCase()} has no grant for the ${kind} ${name.toUpperCase()}.`,
      );
    },
  );
}

function registerTokens(program: Command): void {
  const forHolder = (command: Command): Command =>
    command
      .option("--user <name>", "of this user (default: yourself)")
      .addOption(command.createOption("--agent <name>", "of this agent").conflicts("user"));
  const tokens = forHolder(
    program.command("tokens").description("list, make and revoke the tokens of users and agents"),
  );

  addFields(forHolder(tokens.command("create").description("make a token; it is shown once")), [
    ["--description <text>", "description", "what it is for"],
    ["--expires-in <duration>", "expiresIn", "such as 90d (default: never)"],
    ["--expires-at <time>", "expiresAt", "UTC without an offset"],
  ]).action(async (_, command: Command) => {
    const client = connect(command);
    const made = await client.tokens.create(...(await holder(client, command)), requestBodyOf(command));
    // The token stands alone on stdout, so that a shell can capture it.
    answer(command, made, ({ token }) => token);
    if (!wantsJson(command)) console.error(`Its id is ${made.id}. The token is not shown again.`);
  });

  forHolder(tokens.command("revoke").description("revoke a token").argument("<id>")).action(
    async (id: string, _, command: Command) => {
      const client = connect(command);
      await client.tokens.revoke(...(await holder(client, command)), id);
      answer(command, { revoked: id }, () => `Revoked ${id}.`);
    },
  );

  listByDefault(tokens, async (command) => {
    const client = connect(command);
    const all = await client.tokens.list(...(await holder(client, command))).all();
    answerList(command, all, TOKEN_COLUMNS, "No tokens.");
  });
}

async function holder(client: BelfryClient, command: Command): Promise<[TokenKind, string]> {
  const { user, agent } = command.optsWithGlobals<{ user?: string; agent?: string }>();
  return agent === undefined ? ["users", user ?? (await client.whoAmI()).name] : ["agents", agent];
}
