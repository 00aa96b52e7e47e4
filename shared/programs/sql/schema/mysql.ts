import { MAX_REQUEST_BYTES, SQL_VERSION } from "../../../model/inbox/protocol.js";
import { MAX_DESTINATION_NAME_LENGTH } from "../../../model/run.js";

// For MariaDB and MySQL. The routines have their definer's rights, and callers have none on the tables.

/** USER() is the login, also inside a routine with another definer. A name can itself hold an @. */
const CALLER =
  "convert(left(user(), char_length(user()) - char_length(substring_index(user(), '@', -1)) - 1) using utf8mb4) collate utf8mb4_bin";
const TEXT = "longtext character set utf8mb4 collate utf8mb4_bin";
const OPTIONS = "engine = InnoDB default character set utf8mb4 collate utf8mb4_bin";
/** The session keeps between one and two times this much of its latest messages. */
const KEPT_MESSAGE_BYTES = 256_000;
/** Adding to a variable copies it, so messages first collect in a small one. */
const LATEST_MESSAGE_BYTES = 8000;

// Times are stored in UTC.
const TABLES = {
  installation: "version integer not null primary key, inbox varchar(128)",
  inbox: `id bigint not null auto_increment primary key,
  uid char(36) not null,
  requested_by varchar(128) not null,
  session_id bigint unsigned not null,
  created_at datetime(6) not null,
  state varchar(10) not null default 'waiting',
  tries integer not null default 0,
  action varchar(20) not null,
  subject mediumtext,
  body mediumtext,
  run_at datetime(6),
  request_key mediumtext,
  ref char(36),
  run varchar(100),
  retry_at datetime(6),
  handled_at datetime(6),
  task_id varchar(40),
  error_code varchar(100),
  error text,
  index inbox_state (state, id)`,
  job_copies: `owned_by varchar(128) not null,
  id varchar(40) not null,
  name varchar(300) not null,
  script varchar(300) not null,
  state varchar(20) not null,
  what text,
  repeat_interval text,
  next_run_at datetime(3),
  last_run_at datetime(3),
  last_status varchar(20),
  running integer not null,
  runs integer not null,
  failures integer not null,
  failures_in_a_row integer not null,
  copied_at datetime(6) not null,
  primary key (owned_by, id)`,
  run_copies: `owned_by varchar(128) not null,
  id varchar(40) not null,
  job varchar(300),
  script varchar(300),
  parent varchar(40),
  status varchar(20),
  attempt integer,
  as_of datetime(3),
  scheduled_at datetime(3),
  started_at datetime(3),
  ended_at datetime(3),
  error_code varchar(100),
  error text,
  copied_at datetime(6),
  check_at datetime(6),
  primary key (owned_by, id),
  index run_copies_check (check_at),
  index run_copies_age (copied_at)`,
  messages: `run varchar(100) not null,
  number bigint not null,
  created_at datetime not null,
  body longtext not null,
  primary key (run, number)`,
};

function refuse(message: string): string {
  return `signal sqlstate '45000' set message_text = '${message}';`;
}

/** The body of a procedure that adds a request. `submit` has its own copy, which saves a nested call. */
function addingRequest(action: string, subject: string, body: string, runAt: string, key: string): string {
  return `begin
  declare callers_id bigint unsigned default last_insert_id();
  if length(concat_ws('', ${subject}, ${body}, ${key})) > ${MAX_REQUEST_BYTES} then
    ${refuse("A request to Belfry can have at most 64 KB")}
  elseif ${body} is not null and not json_valid(${body}) then
    ${refuse("The parameters are not valid JSON")}
  end if;
  insert into belfry.inbox (uid, requested_by, session_id, created_at, action, subject, body, run_at, request_key, run)
  values (uuid(), ${CALLER}, connection_id(), utc_timestamp(6), ${action}, ${subject}, ${body}, ${runAt}, ${key}, @belfry_run);
  -- The caller may still want the id of its own last insert.
  set @belfry_request_id = last_insert_id(), callers_id = last_insert_id(callers_id);
  if @belfry_run is not null and ${action} = 'submit' and @belfry_submitted is null then
    set @belfry_submitted = 1;
    call belfry.send_message('{"submitted": true}');
  end if;
end`;
}

const PROCEDURES = {
  // A procedure that is called from a trigger cannot send a result, and a table outside the transaction would be
  // locked as a whole. So a message goes into an InnoDB table, which the runner reads before the commit. It is also
  // kept in variables, which a rollback does not undo: the next message writes them again, and the runner reads them
  // at the end.
  send_message: `(message ${TEXT}) modifies sql data
begin
  declare this_run, recent, latest, line ${TEXT};
  declare has_previous integer;
  declare continue handler for 1792 begin end;
  set this_run = @belfry_run, latest = coalesce(@belfry_latest, ''), @belfry_number = coalesce(@belfry_number, 0) + 1;
  set line = concat(json_set(message, '$.number', cast(@belfry_number as signed)), '\\n');
  if length(latest) > ${LATEST_MESSAGE_BYTES} then
    set recent = coalesce(@belfry_recent, '');
    if length(recent) > ${KEPT_MESSAGE_BYTES} then
      set @belfry_older = recent, recent = '';
    end if;
    set recent = concat(recent, latest), @belfry_recent = recent, latest = '';
  end if;
  set latest = concat(latest, line), @belfry_latest = latest;
  select count(*) into has_previous from belfry.messages where run = this_run and number = @belfry_number - 1;
  if not has_previous then
    set line = coalesce(@belfry_older, ''), recent = coalesce(@belfry_recent, '');
    set line = concat(line, recent, latest);
  end if;
  insert into belfry.messages values (this_run, @belfry_number, utc_timestamp(), line);
end`,

  add_request: `(kind varchar(20), target ${TEXT}, content ${TEXT}) modifies sql data
${addingRequest("kind", "target", "content", "null", "null")}`,
  submit: `(script ${TEXT}, parameters ${TEXT}, due datetime(6), merge_key ${TEXT}) modifies sql data
${addingRequest("'submit'", "script", "parameters", "convert_tz(due, @@time_zone, '+00:00')", "merge_key")}`,
  run_job: `(job ${TEXT}, parameters ${TEXT}) modifies sql data
  call belfry.add_request('run-job', job, parameters)`,
  disable_job: `(job ${TEXT}, reason ${TEXT}) modifies sql data
  call belfry.add_request('disable-job', job, if(reason is null, null, json_object('reason', reason)))`,
  enable_job: `(job ${TEXT}) modifies sql data
  call belfry.add_request('enable-job', job, null)`,

  output_to: `(line ${TEXT}, destination ${TEXT}) modifies sql data
if @belfry_run is not null then
  if char_length(destination) > ${MAX_DESTINATION_NAME_LENGTH} or trim(destination) = '' then
    ${refuse(`A destination''s name has 1 to ${MAX_DESTINATION_NAME_LENGTH} characters`)}
  end if;
  call belfry.send_message(json_object('text', coalesce(line, ''), 'to', destination));
end if`,
  output: `(line ${TEXT}) modifies sql data
  call belfry.output_to(line, null)`,
  // A loop may report each row. So after ten quick reports, only five a second are written. The runner reads the last
  // at the end. Without the sums, MariaDB would put the numbers in quotes.
  progress: `(done double, total double) modifies sql data
if @belfry_run is not null then
  set @belfry_progress = json_object('done', done + 0, 'total', total + 0);
  if unix_timestamp(sysdate(3)) >= coalesce(@belfry_progress_at, 0) then
    set @belfry_progress_at = greatest(coalesce(@belfry_progress_at, 0), unix_timestamp(sysdate(3)) - 2) + 0.2;
    call belfry.send_message(@belfry_progress);
  end if;
end if`,

  // The runner of a task calls these. Only the task's own session knows the name of its run.
  read_messages: `(wanted ${TEXT}, after_number bigint) reads sql data
  select body from belfry.messages where run = wanted and number > after_number order by number limit 1000`,
  forget_messages: `(wanted ${TEXT}) modifies sql data
  delete from belfry.messages where run = wanted`,
  submits_of_run: `(wanted ${TEXT}) reads sql data
  select id, uid, requested_by, session_id, created_at, action, subject, body, run_at, request_key, ref, run
  from belfry.inbox where state = 'waiting' and run = wanted and action = 'submit' and requested_by = ${CALLER}
  order by id limit 100`,
  record_submit: `(wanted ${TEXT}, request bigint, task varchar(40), code varchar(100), reason ${TEXT}) modifies sql data
begin
  update belfry.inbox set state = if(task is null, 'refused', 'accepted'), body = if(task is null, body, null),
    handled_at = utc_timestamp(6), retry_at = null, task_id = task, error_code = code, error = left(reason, 4000)
  where id = request and run = wanted and state <> 'accepted' and requested_by = ${CALLER};
  if row_count() > 0 and task is not null then
    insert ignore into belfry.run_copies (owned_by, id, check_at) values (${CALLER}, task, utc_timestamp(6));
  end if;
end`,
};

const FUNCTIONS = {
  task_id: "() returns varchar(40) character set ascii no sql return @belfry_task_id",
  as_of: "() returns datetime(3) no sql return convert_tz(@belfry_as_of, '+00:00', @@time_zone)",
  inbox_name: "() returns varchar(128) reads sql data return (select max(inbox) from belfry.installation)",
  // A view may not read a variable itself.
  local_time: "(utc datetime(6)) returns datetime(6) no sql return convert_tz(utc, '+00:00', @@time_zone)",
};

const local = (...columns: string[]): string =>
  columns.map((name) => `belfry.local_time(${name}) as ${name}`).join(", ");

const VIEWS = {
  requests: `select id, requested_by as \`role\`, action, subject, body, ${local("run_at")}, request_key as \`key\`,
    ${local("created_at")}, state, ${local("handled_at")}, task_id, error_code, error
  from belfry.inbox where requested_by = ${CALLER}`,
  jobs: `select name, script, state, repeat_interval, ${local("next_run_at", "last_run_at")}, last_status, running, runs,
    failures, ${local("copied_at")}
  from belfry.job_copies where owned_by = ${CALLER}`,
  runs: `select id as task_id, job, script, parent, status, attempt, ${local("as_of", "scheduled_at", "started_at", "ended_at")},
    error_code, error, ${local("copied_at")}
  from belfry.run_copies where owned_by = ${CALLER} and status is not null`,
};

/** MySQL cannot replace a routine, so there a call fails in the moment between the two statements. */
function routines(kind: string, bodies: Record<string, string>, canReplace: boolean): string[] {
  return Object.entries(bodies).flatMap(([name, body]) =>
    canReplace
      ? [`create or replace ${kind} belfry.${name}${body}`]
      : [`drop ${kind} if exists belfry.${name}`, `create ${kind} belfry.${name}${body}`],
  );
}

/** Each statement commits. The version is written last, so an installation that was cut short is simply run again. */
export function mysqlInstall(isMariaDb: boolean): string[] {
  return [
    "set names utf8mb4",
    "set sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION', lock_wait_timeout = 5",
    "create database if not exists belfry character set utf8mb4 collate utf8mb4_bin",
    ...Object.entries(TABLES).map(
      ([name, columns]) => `create table if not exists belfry.${name} (\n  ${columns}\n) ${OPTIONS}`,
    ),
    ...routines("function", FUNCTIONS, isMariaDb),
    ...routines("procedure", PROCEDURES, isMariaDb),
    // TEMPTABLE filters the rows before a function in the caller's WHERE clause can see them.
    ...Object.entries(VIEWS).map(
      ([name, query]) => `create or replace algorithm = temptable view belfry.${name} as\n  ${query}`,
    ),
    `insert ignore into belfry.installation (version) values (${SQL_VERSION})`,
    `delete from belfry.installation where version < ${SQL_VERSION}`,
  ];
}

/** The database itself stays, as it may hold tables that are not Belfry's. */
export const MYSQL_UNINSTALL = [
  "set lock_wait_timeout = 5",
  ...Object.keys(PROCEDURES).map((name) => `drop procedure if exists belfry.${name}`),
  ...Object.keys(VIEWS).map((name) => `drop view if exists belfry.${name}`),
  ...Object.keys(FUNCTIONS).map((name) => `drop function if exists belfry.${name}`),
  ...Object.keys(TABLES)
    .reverse()
    .map((name) => `drop table if exists belfry.${name}`),
];
