import { MAX_REQUEST_BYTES, SQL_VERSION } from "../../../model/inbox/protocol.js";
import { MAX_DESTINATION_NAME_LENGTH } from "../../../model/run.js";
import { MESSAGE_STATE } from "./message-state.js";
import { ORACLE_PACKAGES, ORACLE_VIEWS } from "./postgres-oracle.js";

const COMMENT = "Installed by belfry sql install";

const SCHEMAS = `do $$
declare
  wanted text;
begin
  if current_setting('server_version_num')::int < 130000 then
    raise exception 'Belfry''s SQL needs PostgreSQL 13 or later';
  end if;
  foreach wanted in array array['belfry', 'dbms_job', 'dbms_scheduler'] loop
    if to_regnamespace(wanted) is null then
      execute format('create schema %I', wanted);
      execute format('comment on schema %I is %L', wanted, '${COMMENT}');
    elsif (select pg_get_userbyid(nspowner) from pg_namespace where nspname = wanted) <> current_user then
      raise exception 'The schema % belongs to another role. Install as that role, or drop the schema.', wanted;
    elsif to_regclass('belfry.installation') is null
      and exists (select from pg_proc where pronamespace = to_regnamespace(wanted)) then
      raise exception 'The schema % holds routines that are not Belfry''s. Move them to another schema.', wanted;
    end if;
  end loop;
end $$`;

// A later version adds its changes of tables below these, each under "if installed < N".
const TABLES = `do $$
declare
  installed integer := 0;
begin
  if to_regclass('belfry.installation') is not null then
    select version into installed from belfry.installation;
    if installed > ${SQL_VERSION} then
      raise exception 'Version % of Belfry''s SQL is installed, which is newer than this one.', installed;
    end if;
    return;
  end if;

  -- A reader locks this table's one row while it handles requests.
  create table belfry.installation (version integer not null, inbox text);
  insert into belfry.installation values (${SQL_VERSION});

  -- Callers may not write the columns that have a default, so they cannot forge who asked.
  create table belfry.inbox (
    id bigint generated always as identity primary key,
    uid uuid not null default gen_random_uuid(),
    requested_by name not null default current_user,
    session_id integer not null default pg_backend_pid(),
    transaction_id xid8 not null default pg_current_xact_id(),
    created_at timestamptz not null default clock_timestamp(),
    state text not null default 'waiting',
    tries integer not null default 0,
    action text not null,
    subject text,
    body text,
    run_at timestamptz,
    request_key text,
    ref uuid,
    run text,
    retry_at timestamptz,
    handled_at timestamptz,
    task_id text,
    error_code text,
    error text
  );
  create index inbox_waiting on belfry.inbox (id) where state = 'waiting';
  create index inbox_postponed on belfry.inbox (requested_by, id) where retry_at is not null;
  create index inbox_handled on belfry.inbox (handled_at) where handled_at is not null;
  create index inbox_ref on belfry.inbox (ref, id) where ref is not null;
  alter table belfry.inbox enable row level security;
  create policy add_own on belfry.inbox for insert with check (
    requested_by = current_user and octet_length(concat(action, subject, body, request_key, run)) <= ${MAX_REQUEST_BYTES + 200});
  create policy read_own on belfry.inbox for select using (requested_by = current_user);
  create policy change_uncommitted on belfry.inbox for update
    using (requested_by = current_user and transaction_id = pg_current_xact_id())
    with check (requested_by = current_user and octet_length(body) <= ${MAX_REQUEST_BYTES});
  create policy remove_uncommitted on belfry.inbox for delete
    using (requested_by = current_user and transaction_id = pg_current_xact_id());

  create table belfry.job_copies (
    owned_by name not null,
    id text not null,
    name text not null,
    script text not null,
    state text not null,
    what text,
    repeat_interval text,
    next_run_at timestamptz,
    last_run_at timestamptz,
    last_status text,
    running integer not null,
    runs integer not null,
    failures integer not null,
    failures_in_a_row integer not null,
    copied_at timestamptz not null,
    primary key (owned_by, id)
  );

  create table belfry.run_copies (
    owned_by name not null,
    id text not null,
    job text,
    script text,
    parent text,
    status text,
    attempt integer,
    as_of timestamptz,
    scheduled_at timestamptz,
    started_at timestamptz,
    ended_at timestamptz,
    error_code text,
    error text,
    copied_at timestamptz,
    check_at timestamptz,
    primary key (owned_by, id)
  );
  create index run_copies_check on belfry.run_copies (check_at);
  create index run_copies_age on belfry.run_copies (copied_at);

  -- What dbms_job and dbms_scheduler were told, so that the caller's transaction sees its own changes.
  create sequence belfry.job_numbers as integer start 1000000;
  create table belfry.oracle_jobs (
    ref uuid primary key default gen_random_uuid(),
    owned_by name not null default current_user,
    number integer,
    name text not null,
    job_type text,
    job_action text not null,
    arguments text[] not null default '{}',
    start_date timestamptz,
    end_date timestamptz,
    repeat_interval text,
    enabled boolean not null,
    auto_drop boolean,
    comments text,
    job_id text,
    unique (owned_by, name)
  );
  alter table belfry.oracle_jobs enable row level security;
  create policy own on belfry.oracle_jobs using (owned_by = current_user);
end $$`;

/** The body of a function that adds a request. `submit` has its own copy, which saves a nested call. */
function addingRequest(action: string, subject: string, body: string, ref: string): string {
  return `returns bigint language plpgsql as $$
declare
  run text := nullif(current_setting('belfry_task.run', true), '');
  content text := ${body};
  request bigint;
begin
  if octet_length(concat(${subject}, content, key)) > ${MAX_REQUEST_BYTES} then
    raise program_limit_exceeded using message = 'A request to Belfry can have at most 64 KB';
  end if;
  insert into belfry.inbox (action, subject, body, run_at, request_key, ref, run)
  values (${action}, ${subject}, content, run_at, key, ${ref}, run) returning id into request;
  if run is not null and ${action} = 'submit' then
    raise info using errcode = '${MESSAGE_STATE}', message = '{"submitted": true}';
  end if;
  return request;
end $$`;
}

const REQUESTS = [
  `create or replace function belfry.add_request(
  action text, subject text, body text, run_at timestamptz default null, key text default null, ref uuid default null
) ${addingRequest("action", "subject", "body", "ref")}`,

  // An untyped literal or NULL chooses the form that takes text.
  ...["text default null", "jsonb", "json"].map(
    (type) => `create or replace function belfry.submit(
  script text, parameters ${type}, run_at timestamptz default null, key text default null
) ${addingRequest("'submit'", "script", "parameters::json::text", "null")}`,
  ),
  ...["text default null", "jsonb", "json"].map(
    (type) => `create or replace function belfry.run_job(job text, parameters ${type})
returns bigint language sql as $$ select belfry.add_request('run-job', job, parameters::json::text) $$`,
  ),
  `create or replace function belfry.disable_job(job text, reason text default null) returns bigint language sql as $$
  select belfry.add_request('disable-job', job, json_strip_nulls(json_build_object('reason', reason))::text)
$$`,
  `create or replace function belfry.enable_job(job text) returns bigint language sql as $$
  select belfry.add_request('enable-job', job, null)
$$`,
];

// INFO reaches the client whatever client_min_messages says, at once, and whether or not the transaction commits.
const INSIDE_A_TASK = [
  `create or replace function belfry.task_id() returns text language sql stable as $$
  select nullif(current_setting('belfry_task.id', true), '')
$$`,
  `create or replace function belfry.as_of() returns timestamptz language sql stable as $$
  select nullif(current_setting('belfry_task.as_of', true), '')::timestamptz
$$`,
  `create or replace procedure belfry.output(line text default '', destination text default null) language plpgsql as $$
begin
  if belfry.task_id() is null then
    raise notice '%', coalesce(line, '');
  elsif length(destination) > ${MAX_DESTINATION_NAME_LENGTH} or trim(destination) = '' then
    raise invalid_parameter_value using message = 'A destination''s name has 1 to ${MAX_DESTINATION_NAME_LENGTH} characters';
  else
    raise info using errcode = '${MESSAGE_STATE}', message = json_build_object('text', coalesce(line, ''), 'to', destination)::text;
  end if;
end $$`,
  `create or replace procedure belfry.output(line anyelement, destination text default null) language plpgsql as $$
begin
  call belfry.output(line::text, destination);
end $$`,
  `create or replace procedure belfry.progress(done double precision, total double precision) language plpgsql as $$
begin
  if belfry.task_id() is not null then
    raise info using errcode = '${MESSAGE_STATE}', message = json_build_object('done', done, 'total', total)::text;
  end if;
end $$`,

  // The runner of a task calls these. Only the task's own session knows the name of its run.
  `create or replace function belfry.inbox_name() returns text
language sql security definer set search_path = pg_catalog, pg_temp as $$ select inbox from belfry.installation $$`,
  `create or replace function belfry.submits_of_run(wanted text, author name) returns setof belfry.inbox
language sql security definer set search_path = pg_catalog, pg_temp as $$
  select * from belfry.inbox
  where run = wanted and state = 'waiting' and action = 'submit'
    and requested_by = author and pg_has_role(session_user, author, 'member')
  order by id limit 100
$$`,
  `create or replace procedure belfry.record_submit(wanted text, request bigint, task text, code text, reason text)
language sql security definer set search_path = pg_catalog, pg_temp as $$
  with handled as (
    update belfry.inbox set state = case when task is null then 'refused' else 'accepted' end,
      body = case when task is null then body end, handled_at = clock_timestamp(), retry_at = null,
      task_id = left(task, 40), error_code = left(code, 100), error = left(reason, 4000)
    where id = request and run = wanted and state <> 'accepted' and pg_has_role(session_user, requested_by, 'member')
    returning requested_by, task_id)
  insert into belfry.run_copies (owned_by, id, check_at)
  select requested_by, task_id, clock_timestamp() from handled where task_id is not null on conflict do nothing
$$`,
];

const VIEWS = [
  `create or replace view belfry.requests with (security_barrier) as
  select id, requested_by::text as role, action, subject, body, run_at, request_key as key, created_at, state,
    handled_at, task_id, error_code, error
  from belfry.inbox where requested_by = current_user`,
  `create or replace view belfry.jobs with (security_barrier) as
  select name, script, state, repeat_interval, next_run_at, last_run_at, last_status, running, runs, failures, copied_at
  from belfry.job_copies where owned_by = current_user`,
  `create or replace view belfry.runs with (security_barrier) as
  select id as task_id, job, script, parent, status, attempt, as_of, scheduled_at, started_at, ended_at, error_code,
    error, copied_at
  from belfry.run_copies where owned_by = current_user and status is not null`,
];

const PUBLIC_VIEWS = ["user_jobs", "user_scheduler_jobs"];
const TABLE_NAMES = ["installation", "inbox", "job_copies", "run_copies", "oracle_jobs"];
const VIEW_NAMES = ["requests", "jobs", "runs", ...PUBLIC_VIEWS];
const inBelfry = (names: string[]): string => names.map((name) => `belfry.${name}`).join(", ");

const GRANTS = [
  // ALTER DEFAULT PRIVILEGES may have given other roles rights on the new tables.
  `do $$
declare
  found record;
begin
  for found in
    select distinct c.oid::regclass as relation, case when a.grantee = 0 then 'public' else a.grantee::regrole::text end as grantee
    from pg_class c, aclexplode(c.relacl) a
    where c.relnamespace = 'belfry'::regnamespace and a.grantee <> c.relowner
      and c.relname = any ('{${[...TABLE_NAMES, ...VIEW_NAMES, "oracle_job_states", "job_numbers", "inbox_id_seq"]}}')
  loop
    execute format('revoke all on %s from %s cascade', found.relation, found.grantee);
  end loop;
end $$`,
  "grant usage on schema belfry, dbms_job, dbms_scheduler to public",
  `grant insert (action, subject, body, run_at, request_key, ref, run), select (id, action, body, ref, transaction_id),
  update (body), delete on belfry.inbox to public`,
  `grant select, delete, insert (number, name, job_type, job_action, arguments, start_date, end_date, repeat_interval,
  enabled, auto_drop, comments), update (job_action, arguments, start_date, end_date, repeat_interval, enabled, auto_drop,
  comments) on belfry.oracle_jobs to public`,
  "grant usage on sequence belfry.job_numbers to public",
  `grant select on ${inBelfry(VIEW_NAMES)} to public`,
];

const ROUTINE_NAMES = [
  ...["add_request", "submit", "run_job", "disable_job", "enable_job", "task_id", "as_of", "output", "progress"],
  ...["submits_of_run", "record_submit", "send_job", "find_job", "change_job", "drop_job", "body_of", "submit_job"],
  ...["steers_own_job", "inbox_name"],
];

/** Runs a command on each of Belfry's routines. A role that is called belfry may have others in the same schema. */
function forEachRoutine(command: string): string {
  return `do $$
declare
  routine regprocedure;
begin
  for routine in
    select p.oid from pg_proc p join pg_namespace n on n.oid = p.pronamespace
    where pg_get_userbyid(p.proowner) = current_user and (n.nspname in ('dbms_job', 'dbms_scheduler')
      or n.nspname = 'belfry' and p.proname = any ('{${ROUTINE_NAMES}}'))
  loop
    execute format('${command}', routine);
  end loop;
end $$`;
}

// Converted code names these views without a schema.
const COPIES_IN_PUBLIC = `do $$
declare
  wanted text;
begin
  if to_regnamespace('public') is null or not has_schema_privilege('public', 'create') then
    return;
  end if;
  foreach wanted in array '{${PUBLIC_VIEWS}}'::text[] loop
    if to_regclass('public.' || wanted) is null then
      execute format('create view public.%I as select * from belfry.%I', wanted, wanted);
      execute format('comment on view public.%I is %L', wanted, '${COMMENT}');
      execute format('grant select on public.%I to public', wanted);
    end if;
  end loop;
end $$`;

const BEGIN = ["begin", "set local search_path = pg_catalog", "set local lock_timeout = '5s'"];

export const POSTGRES_INSTALL = [
  ...BEGIN,
  SCHEMAS,
  TABLES,
  ...REQUESTS,
  ...INSIDE_A_TASK,
  ...VIEWS,
  ...ORACLE_VIEWS,
  ...ORACLE_PACKAGES,
  ...GRANTS,
  forEachRoutine("grant execute on routine %s to public"),
  COPIES_IN_PUBLIC,
  `update belfry.installation set version = ${SQL_VERSION}`,
  "commit",
];

/** Nothing is dropped with CASCADE, so a user's view that needs one of Belfry's stops the whole removal. */
export const POSTGRES_UNINSTALL = [
  ...BEGIN,
  forEachRoutine("drop routine %s"),
  `do $$
declare
  wanted text;
begin
  foreach wanted in array '{${PUBLIC_VIEWS}}'::text[] loop
    if obj_description(to_regclass('public.' || wanted), 'pg_class') = '${COMMENT}' then
      execute format('drop view public.%I', wanted);
    end if;
  end loop;
  drop view ${inBelfry([...VIEW_NAMES, "oracle_job_states"])};
  drop table ${inBelfry(TABLE_NAMES)};
  drop sequence belfry.job_numbers;
  foreach wanted in array array['belfry', 'dbms_job', 'dbms_scheduler'] loop
    if obj_description(to_regnamespace(wanted), 'pg_namespace') = '${COMMENT}'
      and not exists (select from pg_depend where refclassid = 'pg_namespace'::regclass and refobjid = to_regnamespace(wanted)) then
      execute format('drop schema %I', wanted);
    end if;
  end loop;
end $$`,
  "commit",
];
