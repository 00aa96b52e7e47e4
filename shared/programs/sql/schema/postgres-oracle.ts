import { MAX_TEXT_LENGTH } from "../../../model/parameters/schema.js";

// dbms_job and dbms_scheduler for PostgreSQL. Every routine has its caller's rights. It keeps the job's row in
// belfry.oracle_jobs, and adds a request that holds the same change.

export const ORACLE_VIEWS = [
  // Belfry's copy of a job is the truth, unless the job has been changed here since that copy was made. A copy is
  // left out if its job has just been dropped here, or if it is not yet matched to its row.
  `create or replace view belfry.oracle_job_states as
  select coalesce(d.owned_by, c.owned_by) as owned_by, coalesce(d.name, c.name) as name, c.name as belfry_name,
    case when d.ref is null then substring(c.name from '^JOB_(\\d{1,9})$')::integer else d.number end as number,
    d.job_type, d.start_date, d.end_date, d.auto_drop, d.comments, cardinality(d.arguments) as number_of_arguments,
    case when is_copied and d.job_type is distinct from 'STORED_PROCEDURE' then c.what else d.job_action end as job_action,
    case when is_copied then c.repeat_interval else d.repeat_interval end as repeat_interval,
    case when is_copied then c.next_run_at when d.enabled then d.start_date end as next_run_at,
    case when is_copied then c.state when d.enabled then 'enabled' else 'disabled' end as state,
    c.last_run_at, c.running, c.runs, c.failures, c.failures_in_a_row
  from belfry.oracle_jobs d full join belfry.job_copies c on (c.owned_by, c.id) = (d.owned_by, d.job_id),
    lateral (select c.id is not null and not exists (
      select from belfry.inbox r where r.ref = d.ref and r.requested_by = d.owned_by
        and (r.state = 'waiting' or r.handled_at > c.copied_at)) as is_copied) freshness
  where d.ref is not null or not exists (
    select from belfry.inbox r where r.action = 'drop-job' and r.requested_by = c.owned_by
      and r.subject = regexp_replace(c.name, '^.*\\.', '') and (r.state = 'waiting' or r.handled_at > c.copied_at))
    and not exists (select from belfry.oracle_jobs unmatched where unmatched.owned_by = c.owned_by
      and unmatched.job_id is null and unmatched.name = regexp_replace(c.name, '^.*\\.', ''))`,
  `create or replace view belfry.user_jobs with (security_barrier) as
  select number as job, owned_by::text as log_user, owned_by::text as priv_user, owned_by::text as schema_user,
    last_run_at as last_date, next_run_at as next_date,
    case when state in ('disabled', 'broken') then 'Y' else 'N' end as broken,
    coalesce(repeat_interval, 'null') as "interval", coalesce(failures_in_a_row, 0) as failures, job_action as what, belfry_name
  from belfry.oracle_job_states where owned_by = current_user and number is not null`,
  `create or replace view belfry.user_scheduler_jobs with (security_barrier) as
  select name as job_name, job_type, job_action, number_of_arguments, start_date, repeat_interval, end_date,
    case when state = 'enabled' then 'TRUE' else 'FALSE' end as enabled, upper(auto_drop::text) as auto_drop,
    case when running > 0 then 'RUNNING' when state = 'enabled' then 'SCHEDULED' else upper(state) end as state,
    coalesce(runs, 0) as run_count, coalesce(failures, 0) as failure_count, last_run_at as last_start_date,
    next_run_at as next_run_date, comments, belfry_name
  from belfry.oracle_job_states where owned_by = current_user and number is null`,
];

const HELPERS = [
  // The row is locked before its request gets an id, so the ids of one job's requests are in the order of the commits.
  `create or replace function belfry.find_job(wanted text) returns belfry.oracle_jobs language plpgsql as $$
declare
  job belfry.oracle_jobs;
  bare text := upper(replace(regexp_replace(trim(wanted), '^.*\\.', ''), '"', ''));
begin
  select * into job from belfry.oracle_jobs where owned_by = current_user and name = bare for update;
  if found then
    return job;
  end if;
  -- A job that was imported or made in Belfry has no row here, and goes by its name.
  select belfry_name into job.name from (
    select belfry_name from belfry.user_jobs union all select belfry_name from belfry.user_scheduler_jobs) known
  where belfry_name in (bare, upper(wanted)) limit 1;
  if not found then
    raise undefined_object using message = format('The role %s has no job %s', current_user, regexp_replace(wanted, '^JOB_(\\d+)$', '\\1'));
  end if;
  return job;
end $$`,

  // The changes of one transaction become one request, so that Belfry never runs a job that is half set up.
  `create or replace procedure belfry.send_job(kind text, job belfry.oracle_jobs, change jsonb) language plpgsql as $$
declare
  latest record;
begin
  if length(change ->> 'what') > ${MAX_TEXT_LENGTH} then
    raise program_limit_exceeded using message = 'A job''s body can have at most ${MAX_TEXT_LENGTH} characters';
  elsif change ? 'what' and coalesce(trim(change ->> 'what'), '') = '' then
    raise invalid_parameter_value using message = 'A job needs a body';
  end if;
  select id, action into latest from belfry.inbox
  where ref = job.ref and transaction_id = pg_current_xact_id() order by id desc limit 1;
  if kind = 'change-job' and latest.action in ('create-job', 'change-job') then
    update belfry.inbox set body = (body::jsonb || change)::text where id = latest.id;
  elsif kind = 'drop-job' and latest.action = 'create-job' then
    delete from belfry.inbox where id = latest.id;
  else
    if kind = 'create-job' then
      change := change || jsonb_build_object('zone', current_setting('TimeZone'), 'offset', to_char(now(), 'TZH:TZM'));
    end if;
    perform belfry.add_request(kind, job.name, change::text, ref => job.ref);
  end if;
end $$`,

  // ora2pg puts () after the name of a procedure.
  `create or replace function belfry.body_of(job belfry.oracle_jobs) returns text language sql as $$
  select case when job.job_type is distinct from 'STORED_PROCEDURE' then job.job_action
    else format('call %s(%s)', regexp_replace(job.job_action, '\\(\\)$', ''), array_to_string(job.arguments, ', ', 'null')) end
$$`,

  `create or replace procedure belfry.change_job(wanted text, change jsonb) language plpgsql as $$
declare
  job belfry.oracle_jobs := belfry.find_job(wanted);
begin
  update belfry.oracle_jobs set
    job_action = coalesce(change ->> 'what', job_action),
    start_date = case when change ? 'start' then (change ->> 'start')::timestamptz else start_date end,
    end_date = case when change ? 'until' then (change ->> 'until')::timestamptz else end_date end,
    repeat_interval = case when change ? 'repeat' then change ->> 'repeat' else repeat_interval end,
    enabled = coalesce((change ->> 'enabled')::boolean, enabled),
    auto_drop = coalesce((change ->> 'autoDrop')::boolean, auto_drop),
    comments = case when change ? 'comment' then change ->> 'comment' else comments end
  where ref = job.ref;
  if change ->> 'what' is not null then
    job.job_action := change ->> 'what';
    change := change || jsonb_build_object('what', belfry.body_of(job));
  end if;
  call belfry.send_job('change-job', job, change);
end $$`,

  `create or replace procedure belfry.drop_job(wanted text) language plpgsql as $$
declare
  job belfry.oracle_jobs := belfry.find_job(wanted);
begin
  delete from belfry.oracle_jobs where ref = job.ref;
  call belfry.send_job('drop-job', job, null);
end $$`,

  // A body that stops its own job tells its runner, so that no further run starts before the inbox is read. True if
  // that is all there is to do, as for an imported job.
  `create or replace function belfry.steers_own_job(job double precision, what text) returns boolean language plpgsql as $$
begin
  if current_setting('belfry_task.job_number', true) is distinct from job::text then
    return false;
  end if;
  perform set_config('belfry_task.own_job', what, false);
  return not exists (select from belfry.oracle_jobs where owned_by = current_user and name = 'JOB_' || job);
end $$`,

  `create or replace function belfry.submit_job(what text, next_date timestamptz, repeat text) returns integer
language plpgsql as $$
declare
  job belfry.oracle_jobs;
  given integer := nextval('belfry.job_numbers');
begin
  insert into belfry.oracle_jobs (number, name, job_action, start_date, repeat_interval, enabled)
  values (given, 'JOB_' || given, coalesce(what, ''), next_date, repeat, true) returning * into job;
  call belfry.send_job('create-job', job, jsonb_build_object(
    'number', given, 'what', what, 'start', next_date, 'repeat', repeat, 'enabled', true, 'autoDrop', true));
  return given;
end $$`,
];

function procedure(signature: string, body: string, variables = ""): string {
  return `create or replace procedure ${signature} language plpgsql as $$\n${variables && `declare\n  ${variables}\n`}begin\n  ${body}\nend $$`;
}

/** Every type of number converts to this one by itself. */
const JOB = "job double precision";

/** These choose an instance of an Oracle cluster. Belfry has none, but converted calls still pass them. */
const INSTANCE = "instance double precision default null, force boolean default false";

const DBMS_JOB = [
  // An INOUT argument must have the variable's own type, and ora2pg declares a job number as any of these.
  ...["integer", "bigint", "numeric", "double precision"].map((type) =>
    procedure(
      `dbms_job.submit(inout job ${type}, what text, next_date timestamptz default now(),
  "interval" text default null, no_parse boolean default false, ${INSTANCE})`,
      `job := belfry.submit_job(what, next_date, "interval");`,
    ),
  ),
  procedure(
    `dbms_job.change(${JOB}, what text, next_date timestamptz, "interval" text, ${INSTANCE})`,
    `call belfry.change_job('JOB_' || job,
    jsonb_strip_nulls(jsonb_build_object('what', what, 'start', next_date, 'repeat', "interval")));`,
  ),
  procedure(`dbms_job.what(${JOB}, what text)`, "call dbms_job.change(job, what, null, null);"),
  procedure(`dbms_job.next_date(${JOB}, next_date timestamptz)`, "call dbms_job.change(job, null, next_date, null);"),
  procedure(
    `dbms_job."interval"(${JOB}, "interval" text)`,
    `call belfry.change_job('JOB_' || job, jsonb_build_object('repeat', "interval"));`,
  ),
  procedure(
    `dbms_job.broken(${JOB}, broken boolean, next_date timestamptz default now())`,
    `if not belfry.steers_own_job(job, case when broken then 'disable' else '' end) then
    call belfry.change_job('JOB_' || job, case when broken then '{"enabled": false}'
      else jsonb_build_object('enabled', true, 'start', next_date) end);
  end if;`,
  ),
  procedure(
    `dbms_job.remove(${JOB})`,
    `if not belfry.steers_own_job(job, 'drop') then
    call belfry.drop_job('JOB_' || job);
  end if;`,
  ),
  procedure(
    `dbms_job.run(${JOB}, force boolean default false)`,
    "call belfry.send_job('run-job', belfry.find_job('JOB_' || job), null);",
  ),
];

const EACH_NAME = (list: string, work: string): string =>
  `foreach one in array string_to_array(${list}, ',') loop\n    ${work}\n  end loop;`;

const DBMS_SCHEDULER = [
  `create or replace function dbms_scheduler.generate_job_name(prefix text default 'JOB$_') returns text
language sql as $$ select upper(coalesce(prefix, '')) || nextval('belfry.job_numbers') $$`,

  procedure(
    `dbms_scheduler.create_job(job_name text, job_type text, job_action text,
  number_of_arguments double precision default 0, start_date timestamptz default null, repeat_interval text default null,
  end_date timestamptz default null, job_class text default 'DEFAULT_JOB_CLASS', enabled boolean default false,
  auto_drop boolean default true, comments text default null)`,
    `if coalesce(upper(job_type), '') not in ('PLSQL_BLOCK', 'STORED_PROCEDURE') then
    raise feature_not_supported using message = 'job_type must be PLSQL_BLOCK or STORED_PROCEDURE';
  elsif bare is null or bare !~ '^[A-Z_][A-Z0-9_$#-]{0,127}$' then
    raise invalid_name using message = format('%s is not a job''s name: use letters, digits, _ $ # or -', job_name);
  elsif enabled and number_of_arguments > 0 then
    raise invalid_parameter_value using message = 'Create the job disabled, set its arguments, and then enable it';
  elsif exists (select from belfry.user_scheduler_jobs known where known.job_name = bare) then
    raise duplicate_object using message = format('The role %s has a job %s already', current_user, bare);
  end if;
  insert into belfry.oracle_jobs (name, job_type, job_action, arguments, start_date, end_date, repeat_interval, enabled,
    auto_drop, comments)
  values (bare, upper(job_type), job_action, array_fill(null::text, array[least(number_of_arguments, 255)::integer]),
    start_date, end_date, repeat_interval, enabled, auto_drop, comments) returning * into job;
  call belfry.send_job('create-job', job, jsonb_build_object('what', belfry.body_of(job), 'start', start_date,
    'repeat', repeat_interval, 'until', end_date, 'enabled', enabled, 'autoDrop', auto_drop, 'comment', comments,
    'queue', nullif(upper(job_class), 'DEFAULT_JOB_CLASS'), 'maxFailures', null));`,
    `job belfry.oracle_jobs;
  bare text := upper(replace(regexp_replace(trim(job_name), '^.*\\.', ''), '"', ''));`,
  ),

  procedure(
    "dbms_scheduler.set_job_argument_value(job_name text, argument_position double precision, argument_value text)",
    `if job.ref is null or argument_position is null or argument_position not between 1 and cardinality(job.arguments) then
    raise invalid_parameter_value using message = format('The job %s has no argument %s', job.name, argument_position);
  end if;
  job.arguments[argument_position::integer] := quote_nullable(argument_value);
  update belfry.oracle_jobs set arguments = job.arguments where ref = job.ref;
  call belfry.send_job('change-job', job, jsonb_build_object('what', belfry.body_of(job)));`,
    "job belfry.oracle_jobs := belfry.find_job(job_name);",
  ),
  procedure(
    "dbms_scheduler.set_job_argument_value(job_name text, argument_position double precision, argument_value anyelement)",
    "call dbms_scheduler.set_job_argument_value(job_name, argument_position, to_json(argument_value) #>> '{}');",
  ),

  procedure(
    "dbms_scheduler.set_attribute(name text, attribute text, value text)",
    `case lower(attribute)
    when 'job_action' then change := jsonb_build_object('what', value);
    when 'repeat_interval' then change := jsonb_build_object('repeat', value);
    when 'start_date' then change := jsonb_build_object('start', value::timestamptz);
    when 'end_date' then change := jsonb_build_object('until', value::timestamptz);
    when 'comments' then change := jsonb_build_object('comment', value);
    when 'auto_drop' then change := jsonb_build_object('autoDrop', value::boolean);
    when 'job_class' then change := jsonb_build_object('queue', nullif(upper(value), 'DEFAULT_JOB_CLASS'));
    when 'job_priority' then change := jsonb_build_object('priority', 110 - 20 * value::numeric);
    when 'max_runs' then change := jsonb_build_object('maxRuns', value::numeric);
    when 'max_failures' then change := jsonb_build_object('maxFailures', value::numeric);
    when 'max_run_duration' then
      change := jsonb_build_object('maxDuration', extract(epoch from value::interval)::bigint || 's');
    else raise feature_not_supported using message = format('Belfry cannot set the attribute %s from SQL', attribute);
  end case;
  call belfry.change_job(name, change);`,
    "change jsonb;",
  ),
  procedure(
    "dbms_scheduler.set_attribute(name text, attribute text, value anyelement)",
    "call dbms_scheduler.set_attribute(name, attribute, to_json(value) #>> '{}');",
  ),
  procedure(
    "dbms_scheduler.set_attribute_null(name text, attribute text)",
    "call dbms_scheduler.set_attribute(name, attribute, null::text);",
  ),

  procedure(
    "dbms_scheduler.enable(name text)",
    EACH_NAME(
      "name",
      `job := belfry.find_job(one);
    if array_position(job.arguments, null) is not null then
      raise invalid_parameter_value using message = format('Argument %s of the job %s has no value', array_position(job.arguments, null), job.name);
    end if;
    -- A job without a start date starts when it is enabled.
    call belfry.change_job(one, case when not job.enabled and job.start_date is null
      then '{"enabled": true, "start": null}' else '{"enabled": true}' end::jsonb);`,
    ),
    "one text;\n  job belfry.oracle_jobs;",
  ),
  procedure(
    "dbms_scheduler.disable(name text, force boolean default false)",
    EACH_NAME("name", `call belfry.change_job(one, '{"enabled": false}');`),
    "one text;",
  ),
  procedure(
    "dbms_scheduler.run_job(job_name text, use_current_session boolean default true)",
    EACH_NAME("job_name", "call belfry.send_job('run-job', belfry.find_job(one), null);"),
    "one text;",
  ),
  procedure(
    "dbms_scheduler.drop_job(job_name text, force boolean default false, defer boolean default false)",
    EACH_NAME("job_name", "call belfry.drop_job(one);"),
    "one text;",
  ),
];

export const ORACLE_PACKAGES = [...HELPERS, ...DBMS_JOB, ...DBMS_SCHEDULER];
